#!lua flags=allow-oom
-- Ends a job, unless the attempt no longer holds it: the first ending is final.
-- ARGV: id, attempt, state, the summary or error, the result or '', progress.

local id, state = ARGV[1], ARGV[3]
if not holds(id, ARGV[2]) then
  -- This very call may have come before, and its reply been lost.
  local attempt, summary, failure = get(id, 'attempt', 'summary', 'error')
  return attempt == ARGV[2] and (summary or failure) == ARGV[4]
end
local status = cjson.decode(ARGV[4]).status
if state ~= 'failed' then
  store(key('result', id), ARGV[5], id .. ':' .. ARGV[2] .. ':result')
end
add_progress(id, 6, true)
if state == 'failed' then
  set(id, 'error', ARGV[4])
  finish(id, state)
else
  set(id, 'summary', ARGV[4])
  finish(id, state, status, ARGV[5])
end
return 1

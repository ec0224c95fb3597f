#!lua
-- Adds a slice to a batch that is not yet accepted. A draft has no record, so if it is abandoned its
-- chore removes it. ARGV: the batch's id, the slice's offset, then each job's id, overrides and reserve.

local batch = ARGV[1]
if redis.call('LLEN', key('members', batch)) == tonumber(ARGV[2]) then -- else a repeat, or one is missing
  for position = 3, #ARGV, 3 do
    local id = ARGV[position]
    store(key('overrides', id), ARGV[position + 1], id) -- a staged value comes in a slice of its own
    set(id, 'reserve', ARGV[position + 2])
    redis.call('RPUSH', key('members', batch), id)
  end
  leave_chore(batch, STAGED_MS)
end

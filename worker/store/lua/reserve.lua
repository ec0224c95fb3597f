#!lua flags=allow-oom
-- Makes room for an outcome that is longer than was expected, and returns whether there is any.
-- ARGV: id, attempt, the outcome's length, the share of the storage limits that may be used.

local id, length = ARGV[1], tonumber(ARGV[3])
if not holds(id, ARGV[2]) then
  return true -- its write will be dropped anyway
end
local owner, reserve = get(id, 'owner', 'reserve')
local more = footprint(length) - footprint(tonumber(reserve) or length) -- formats 1 and 2 promised any length
if more > 0 then
  if more > room_for(owner, tonumber(ARGV[4])) then
    return false
  end
  set(id, 'reserve', length)
  recharge('job', id)
end
return true

#!lua flags=allow-oom
-- Deletes a slice of a model's versions, oldest first, and returns how many.
-- ARGV: the owner, the name, the version or '' for all.

local versions = key('versions', ARGV[1], ARGV[2])
local lowest, highest = version_range(ARGV[3])
local ids = redis.call('ZRANGE', versions, lowest, highest, 'BYSCORE', 'LIMIT', 0, SLICE)
for _, id in ipairs(ids) do
  redis.call('ZREM', versions, id)
  forget_idempotency(key('model', id))
  let_go(id)
end
if redis.call('EXISTS', versions) == 0 then
  redis.call('ZREM', key('models', ARGV[1]), ARGV[2])
end
return #ids

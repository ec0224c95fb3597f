#!lua flags=allow-oom
-- Records a try at delivering a notice. ARGV: its id, its owner, why it failed as JSON or '', and the
-- milliseconds until the next try or ''.

local id, owner = ARGV[1], ARGV[2]
local outbox = key('outbox', owner)
if ARGV[3] ~= '' then
  redis.call('HSET', key('webhooks', owner), 'failure', ARGV[3])
end
if ARGV[4] ~= '' then
  redis.call('ZADD', outbox, 'XX', now + ARGV[4], id)
elseif redis.call('ZREM', outbox, id) == 1 then
  discard(key('notice', id))
  if redis.call('EXISTS', outbox) == 0 then
    redis.call('ZREM', key('outboxes'), owner)
  end
end

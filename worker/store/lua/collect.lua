#!lua flags=allow-oom
-- Leases the notices that are due, and returns each with its owner's secrets.
-- ARGV: the lease in milliseconds; the most of one owner; a JSON object of how many the caller has already,
-- by owner.

local held, found = cjson.decode(ARGV[3]), {}
for _, owner in ipairs(redis.call('ZRANGE', key('outboxes'), 0, -1)) do
  local outbox, most = key('outbox', owner), math.max(ARGV[2] - (held[owner] or 0), 0)
  for _, id in ipairs(redis.call('ZRANGE', outbox, '-inf', now, 'BYSCORE', 'LIMIT', 0, most)) do
    local notice = key('notice', id)
    local format = tonumber(redis.call('HGET', notice, 'format'))
    if not format then
      redis.call('ZREM', outbox, id) -- Redis evicted it
    elseif format <= FORMAT then
      redis.call('ZADD', outbox, now + ARGV[1], id)
      redis.call('HINCRBY', notice, 'tries', 1)
      found[#found + 1] = {redis.call('HGETALL', notice), secrets(owner)}
    end
  end
end
return found

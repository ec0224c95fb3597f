-- A notice is a copy of an ended record, which waits in its owner's outbox until its webhook has taken it.

local function notify(kind, id)
  local record, notice = key(kind, id), key('notice', id)
  local owner, metadata, tags, webhook = unpack(redis.call('HMGET', record, 'owner', 'metadata', 'tags', 'webhook'))
  if webhook then
    redis.call('COPY', record, notice)
    redis.call('HSET', notice, 'kind', kind, 'tries', 0, 'charge', 0)
    charge(notice, owner, record_bytes(metadata, tags, webhook) + footprint(redis.call('HSTRLEN', notice, 'error')))
    redis.call('ZADD', key('outbox', owner), now, id)
    redis.call('ZADD', key('outboxes'), 0, owner)
    redis.call('PUBLISH', CHANGES, 'ended ' .. OUTBOX)
  end
end

local function provide_secret(owner, candidate)
  redis.call('HSETNX', key('webhooks', owner), 'secret', candidate)
end

-- The owner's secret, and the one before it while that still signs.
local function secrets(owner)
  local secret, earlier, expiry =
    unpack(redis.call('HMGET', key('webhooks', owner), 'secret', 'earlier', 'earlier_expiry'))
  return {secret, (earlier and tonumber(expiry) > now) and earlier or nil}
end

#!lua flags=no-writes
-- What an owner has: bytes, jobs, queued and running jobs, models and notices; and its last failed delivery.
-- ARGV: the owner.

local owner = ARGV[1]
return {
  tonumber(redis.call('HGET', key('usage'), owner)) or 0,
  redis.call('ZCARD', key('listing', owner)),
  queued(owner),
  redis.call('ZCARD', key('listing', owner, 'running')),
  redis.call('ZCARD', key('models', owner)),
  redis.call('ZCARD', key('outbox', owner)),
  redis.call('HGET', key('webhooks', owner), 'failure'),
}

#!lua flags=allow-oom
-- Returns an owner's secret for webhooks. ARGV: the owner; a secret, for if it has none; and, to replace the
-- one that it has, the milliseconds for which that goes on signing too.

local owner, given = ARGV[1], ARGV[2]
provide_secret(owner, given)
local secret = secrets(owner)[1]
if ARGV[3] and secret ~= given then
  redis.call('HSET', key('webhooks', owner), 'secret', given, 'earlier', secret, 'earlier_expiry', now + ARGV[3])
  return given
end
return secret

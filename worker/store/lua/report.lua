#!lua flags=allow-oom
-- Renews the lease and adds to the trace. Returns `proceed`, `cancel` or `lost`.
-- ARGV: id, attempt, the lease in milliseconds, progress.

local id, lease = ARGV[1], tonumber(ARGV[3])
if not holds(id, ARGV[2]) then
  return 'lost'
end
-- Workers ask many times a second, for the sake of a cancel; not every question need reach the disk.
if redis.call('ZSCORE', key('leases'), id) - now < 0.8 * lease then
  redis.call('ZADD', key('leases'), now + lease, id)
end
if add_progress(id, 4) then
  recharge('job', id)
  redis.call('PUBLISH', CHANGES, 'progress ' .. id)
end
return must_stop(id) and 'cancel' or 'proceed'

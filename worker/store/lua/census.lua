#!lua flags=no-writes
-- Returns the counts of queued jobs, running jobs and ready workers, whether a worker is cut off from
-- Celery's queue, and the metrics.

return {
  (queue_depth()),
  redis.call('ZCARD', key('leases')),
  redis.call('ZCOUNT', key('workers'), '(' .. now, '+inf'),
  redis.call('EXISTS', key('cut_off')),
  redis.call('HGETALL', key('metrics')),
}

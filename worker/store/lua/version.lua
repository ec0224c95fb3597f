#!lua flags=no-writes
-- The record of a model's version, or nothing. ARGV: the owner, the name, the lowest and highest version.

local id = redis.call('ZRANGE', key('versions', ARGV[1], ARGV[2]), ARGV[4], ARGV[3], 'BYSCORE', 'REV',
  'LIMIT', 0, 1)[1]
return id and redis.call('HGETALL', key('model', id))

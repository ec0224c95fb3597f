#!lua flags=no-writes
-- The record of a model's version, or nothing. ARGV: the owner, the name, the version or ''.

local id = find_version(ARGV[1], ARGV[2], ARGV[3])
return id and redis.call('HGETALL', key('model', id))

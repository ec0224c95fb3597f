#!lua flags=allow-oom
-- Replaces the quotas, unless they are these already. ARGV: a JSON object of them.

if redis.call('HGET', key('quotas'), 'json') ~= ARGV[1] then
  redis.call('UNLINK', key('quotas'))
  redis.call('HSET', key('quotas'), 'json', ARGV[1])
  for name, limit in pairs(cjson.decode(ARGV[1])) do
    redis.call('HSET', key('quotas'), name, limit)
  end
end

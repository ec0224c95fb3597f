-- A version of a stored model has holders: its name's list of versions, and each job or batch made from it.

local function version_range(version)
  return version == '' and '-inf' or version, version == '' and '+inf' or version
end

-- The id of this version or, for '', of the latest.
local function find_version(owner, name, version)
  local lowest, highest = version_range(version)
  return redis.call('ZRANGE', key('versions', owner, name), highest, lowest, 'BYSCORE', 'REV', 'LIMIT', 0, 1)[1]
end

local function let_go(id)
  local model = key('model', id)
  if redis.call('HINCRBY', model, 'holders', -1) <= 0 then
    discard(model)
    redis.call('UNLINK', key('request', id))
  end
end

local function forget_idempotency(record)
  local idempotency = redis.call('HGET', record, 'idempotency')
  if idempotency then
    redis.call('UNLINK', key('idempotency', idempotency))
  end
end

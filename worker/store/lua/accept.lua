#!lua
-- Stores a job, a version of a model, or a batch whose draft is complete. A full Redis refuses the script
-- before it writes.
-- ARGV: the submission as JSON; the request, or nothing to ask whether it is worth sending.

local new = cjson.decode(ARGV[1])
local kind, id, owner = new.kind, new.id, new.owner
local record, draft = key(kind, id), key('draft', id)
-- The number of a model's last version outlives it, so that none is given twice.
local NUMBER_BYTES = 256

local function answer(outcome, found)
  return {outcome, redis.call('HGETALL', key(kind, found))}
end

-- With the jobs that accepted batches have yet to create.
local function waiting()
  local total = queued(owner)
  for _, batch in ipairs(redis.call('ZRANGE', key('chores'), 0, -1)) do
    local its_owner, to_create = unpack(redis.call('HMGET', key('batch', batch), 'owner', 'to_create'))
    total = total + (its_owner == owner and to_create or 0)
  end
  return total
end

-- As `recharge` will count it: the whole, and the part for a batch's jobs.
local function expected_bytes()
  local own = record_bytes(new.metadata, new.tags, new.webhook)
  local bytes = own + footprint(new.length) + (new.webhook and own or 0)
    + (new.warm_start and stored('result', new.warm_start) or 0)
  if kind == 'batch' then
    local jobs = new.size * (record_bytes(new.metadata, new.tags) + FREE_TRACE_BYTES) + new.members_bytes
    return bytes + jobs, jobs
  end
  return bytes + (kind == 'job' and footprint(new.reserve) + FREE_TRACE_BYTES or 0)
end

local function has_moved()
  local name, version = new.named:match('^([^@]+)@?(%d*)$')
  return find_version(owner, name, version) ~= new.model_id
end

local function refusal(bytes)
  if redis.call('EXISTS', key('disk_full')) == 1 then
    return {'disk_full'}
  elseif kind ~= 'model' and waiting() + math.max(new.size, 1) > new.max_queued then
    return {'queue_full'}
  elseif new.named and has_moved() then
    return {'model_moved'}
  elseif new.model_id and redis.call('HGET', key('model', new.model_id), 'owner') ~= owner then
    return {'model_unknown'}
  end
  if new.warm_start then
    local its_owner, summary = get(new.warm_start, 'owner', 'summary')
    if its_owner ~= owner then
      return {'warm_start_unknown'}
    elseif not (summary and cjson.decode(summary).has_point) then
      return {'warm_start_empty'}
    end
  end
  local own, all = quota('storage', owner), quota('storage', 'all')
  local more = bytes - (redis.call('HGET', draft, 'charge') or 0)
  if bytes > math.min(own, all) then
    return {'never_fits', bytes, math.min(own, all)}
  elseif more > 0 and own < all and more > room(owner, 1) then
    return {'quota_full', bytes, own}
  elseif more > 0 and more > room('all', 1) then
    return {'storage_full', bytes, all}
  end
end

local function add_version(bytes, fields)
  local version = redis.call('HINCRBY', key('numbers', owner), new.name, 1)
  add_usage(owner, version == 1 and NUMBER_BYTES or 0)
  redis.call('HSET', record, 'format', FORMAT, 'id', id, 'owner', owner, 'version', version, 'holders', 1,
    'costly', tostring(new.costly), unpack(fields))
  redis.call('ZADD', key('models', owner), 0, new.name)
  redis.call('ZADD', key('versions', owner, new.name), version, id)
  charge(record, owner, bytes)
end

if redis.call('HGET', record, 'id') then
  return answer('accepted', id) -- this very call, sent again after a broken connection
end
local earlier = new.idempotency and redis.call('GET', key('idempotency', new.idempotency))
if earlier then
  local same = redis.call('HGET', key(kind, earlier), 'fingerprint') == new.fingerprint
  return same and answer('repeated', earlier) or {'key_reused'}
end
local bytes, for_jobs = expected_bytes()
local refused = refusal(bytes)
if refused then
  return refused
end
if not ARGV[2] then
  -- The room is held while the rest is sent. If that never comes, the chore gives it back.
  redis.call('HSET', draft, 'owner', owner)
  charge(draft, owner, bytes)
  leave_chore(id, STAGED_MS)
  return {'welcome'}
end
if redis.call('LLEN', key('members', id)) ~= new.size then
  return redis.error_reply('TRYAGAIN a slice of the batch was lost')
end

store(key('request', id), ARGV[2], id)
discard(draft)
redis.call('ZREM', key('chores'), id)
if new.warm_start then
  -- A copy, since the earlier job may be removed before this one runs.
  redis.call('COPY', key('result', new.warm_start), key('warm', id))
end
if new.model_id then
  redis.call('HINCRBY', key('model', new.model_id), 'holders', 1)
end
if new.webhook then
  provide_secret(owner, new.secret)
end
local fields = {'created_at', now, 'reserve', for_jobs or new.reserve}
for _, name in ipairs({'name', 'method', 'time_limit', 'model', 'model_id', 'metadata', 'tags', 'webhook'}) do
  if new[name] then
    fields = {name, new[name], unpack(fields)}
  end
end
if new.idempotency then
  redis.call('SET', key('idempotency', new.idempotency), id)
  fields = {'idempotency', new.idempotency, 'fingerprint', new.fingerprint, unpack(fields)}
end
if kind == 'job' then
  create_job(id, owner, fields)
elseif kind == 'model' then
  add_version(bytes, fields)
else
  redis.call('HSET', record, 'format', FORMAT, 'id', id, 'owner', owner,
    'size', new.size, 'remaining', new.size, 'to_create', new.size,
    'multistart', tostring(new.multistart), 'maximize', tostring(new.maximize), unpack(fields))
  recharge(kind, id)
  leave_chore(id, CALLERS_HEAD_START_MS)
end
return answer('accepted', id)

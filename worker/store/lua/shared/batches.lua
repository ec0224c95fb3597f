-- Redis serves nobody else during a script, so none touches more than a slice of a batch. One short step
-- decides to accept, cancel or remove it, and leaves a chore that is then carried out slice by slice:
-- by the caller or, once the chore is due, by any sweep.

local CALLERS_HEAD_START_MS = 1000

local function leave_chore(batch, delay)
  redis.call('ZADD', key('chores'), now + delay, batch)
end

-- The batch's `field` counts the jobs, at the end of its list, that the chore has yet to reach.
local function next_slice(batch, field, left)
  redis.call('HSET', key('batch', batch), field, math.max(left - SLICE, 0))
  return redis.call('LRANGE', key('members', batch), -left, math.min(SLICE - left - 1, -1))
end

local INHERITED = {'name', 'created_at', 'method', 'time_limit', 'model', 'model_id', 'metadata', 'tags'}

-- Each job takes its part of the batch's reserve with it.
local function create_slice(batch, left)
  local record, fields = key('batch', batch), {'batch', batch}
  for position, value in ipairs(redis.call('HMGET', record, unpack(INHERITED))) do
    if value then
      fields = {INHERITED[position], value, unpack(fields)}
    end
  end
  local owner, reserve = unpack(redis.call('HMGET', record, 'owner', 'reserve'))
  for _, id in ipairs(next_slice(batch, 'to_create', left)) do
    create_job(id, owner, fields)
    reserve = (reserve or 0) - get(id, 'charge')
  end
  redis.call('HSET', record, 'reserve', tonumber(left) > SLICE and math.max(reserve, 0) or 0)
  recharge('batch', batch)
end

local function cancel_slice(batch, left)
  for _, id in ipairs(next_slice(batch, 'to_cancel', left)) do
    if get(id, 'state') == 'queued' then
      finish(id, 'cancelled')
    end
  end
end

local function remove_slice(batch)
  for _, id in ipairs(redis.call('RPOP', key('members', batch), SLICE)) do
    remove_job(id)
  end
end

-- Does one slice of the batch's chore, and returns whether there was any left to do.
local function advance(batch)
  local exists, to_create, to_cancel =
    unpack(redis.call('HMGET', key('batch', batch), 'id', 'to_create', 'to_cancel'))
  discard(key('draft', batch))
  if not exists and redis.call('EXISTS', key('members', batch)) == 1 then
    remove_slice(batch)
  elseif tonumber(to_create or 0) > 0 then
    create_slice(batch, to_create)
  elseif tonumber(to_cancel or 0) > 0 then
    cancel_slice(batch, to_cancel)
  else
    redis.call('ZREM', key('chores'), batch)
    return false
  end
  return true
end

-- Removes a job, or a batch or its draft. Returns whether that leaves a chore, due after `delay`.
local function remove(id, delay)
  local record = key(get(id, 'id') and 'job' or 'batch', id)
  local model = redis.call('HGET', record, 'model_id')
  if model then
    let_go(model)
  end
  forget_idempotency(record)
  remove_job(id)
  discard(key('batch', id))
  discard(key('draft', id))
  redis.call('UNLINK', key('request', id), key('warm', id))
  redis.call('ZREM', key('ended'), id)
  if redis.call('EXISTS', key('members', id)) == 0 then
    redis.call('ZREM', key('chores'), id)
    return false
  end
  redis.call('HDEL', key('served'), id)
  publish_ending(id)
  leave_chore(id, delay)
  return true
end

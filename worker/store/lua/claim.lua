#!lua flags=allow-oom
-- Starts a new attempt at the job whose turn it is. ARGV: the lease in milliseconds.
-- Returns the record, then the request, overrides, warm start and checkpoint. One too long to pass
-- through a script without holding up Redis comes as its key, in a list.

local LONGEST = 262144

local function value(name)
  return redis.call('STRLEN', name) > LONGEST and {name} or redis.call('GET', name)
end

local function first(...)
  return redis.call('ZRANGE', key(...), 0, 0)[1] or ''
end

local function start(id, batch, created_at)
  move(id, 'running')
  set(id, 'started_at', now)
  if redis.call('HINCRBY', key('job', id), 'attempt', 1) == 1 then
    observe('wait', now - created_at)
  end
  redis.call('ZADD', key('leases'), now + ARGV[1], id)
  return {
    redis.call('HGETALL', key('job', id)),
    value(key('request', batch or id)),
    value(key('overrides', id)),
    value(key('warm', batch or id)),
    value(key('checkpoint', id)),
  }
end

local function next_owner()
  for _, owner in ipairs(redis.call('ZRANGE', key('turns'), 0, -1)) do
    if free_slots(owner) > 0 then
      return owner
    end
  end
end

for _ = 1, SLICE do
  local owner = next_owner()
  if not owner then
    return nil
  end
  local lane = first('turns', owner)
  local id = first('lane', lane)
  local format, state, batch, created_at = get(id, 'format', 'state', 'batch', 'created_at')
  if state ~= 'queued' then
    leave_lane(owner, lane, id) -- Redis evicted the record, or a release of format 1 ended the job
  elseif tonumber(format) > FORMAT then
    return nil -- left to a newer worker
  elseif batch and is_stopped(batch) then
    close_lane(owner, lane)
  else
    take_turn(owner, lane)
    return start(id, batch, created_at)
  end
end

-- The life of a job: queued -> running -> finished, cancelled or failed, or back to queued.

-- Takes the job out of every set that its state puts it in.
local function leave_state(id, owner, batch, state)
  redis.call('ZREM', key('listing', owner, state), id)
  if state == 'queued' then
    leave_lane(owner, lane_of(owner, batch), id)
  elseif state == 'running' then
    redis.call('ZREM', key('leases'), id)
    if free_slots(owner) > 0 and queued(owner) >= free_slots(owner) then
      wake_worker(id .. '-next') -- a job was waiting for this slot
    end
  end
end

local function move(id, state)
  local owner, batch, number, before = get(id, 'owner', 'batch', 'number', 'state')
  if before then
    leave_state(id, owner, batch, before)
  end
  set(id, 'state', state)
  redis.call('ZADD', key('listing', owner, state), number, id)
  if state == 'queued' then
    join_lane(owner, lane_of(owner, batch), id, number)
    if queued(owner) <= free_slots(owner) then
      wake_worker(id)
    end
  end
end

-- The listings that a job is in whatever its state: its owner's, and one for each pair of its metadata.
local function listings(id, owner)
  local names = {key('listing', owner)}
  for tag in (get(id, 'tags') or ''):gmatch('%S+') do
    names[#names + 1] = key('tagged', owner, tag)
  end
  return names
end

-- `fields` are names and values in turn.
local function create_job(id, owner, fields)
  local number = redis.call('INCR', key('count', owner))
  -- Only a release of format 1 reads `rank`, whose sweep may meet this job during an upgrade.
  set(id, 'format', FORMAT, 'id', id, 'owner', owner, 'number', number, 'rank', now, unpack(fields))
  for _, listing in ipairs(listings(id, owner)) do
    redis.call('ZADD', listing, number, id)
  end
  move(id, 'queued')
  recharge('job', id)
  count('accepted')
end

-- The fence: only the attempt that holds the job may write to it.
local function holds(id, attempt)
  local state, current = get(id, 'state', 'attempt')
  return state == 'running' and current == attempt
end

-- A batch's cancel or removal counts for all its jobs at once, though it reaches them in slices.
local function is_stopped(batch)
  local exists, cancelled = unpack(redis.call('HMGET', key('batch', batch), 'id', 'cancelled'))
  return cancelled or not exists
end

local function must_stop(id)
  local cancel, batch = get(id, 'cancel', 'batch')
  return cancel or (batch and is_stopped(batch))
end

-- ARGV from `first` on: the latest row or '', whether the trace is thinned, then rows after their iterations.
-- Rows are kept while there is room. A `last` row that finds none is kept without its points.
local function add_progress(id, first, last)
  local latest, thinned = ARGV[first], ARGV[first + 1] == '1'
  if latest == '' then
    return false
  end
  local owner, traced = get(id, 'owner', 'traced')
  traced = tonumber(traced) or 0
  local most, rows = math.max(traced, FREE_TRACE_BYTES) + math.max(room_for(owner, 1), 0), {}
  for position = first + 2, #ARGV, 2 do
    local row = ARGV[position + 1]
    if traced + footprint(#row) + ROW_BYTES > most then
      row, thinned = last and position + 1 == #ARGV and latest, true
    end
    if row then
      traced = traced + footprint(#row) + ROW_BYTES
      rows[#rows + 1] = ARGV[position]
      rows[#rows + 1] = row
    end
  end
  for start = 1, #rows, 2000 do -- Lua cannot unpack much more at once
    redis.call('ZADD', key('trace', id), unpack(rows, start, math.min(start + 1999, #rows)))
  end
  set(id, 'latest', latest, 'traced', traced)
  if thinned then
    set(id, 'thinned', 1)
  end
  return true
end

-- A short result travels with the news, record and all, which saves whoever waits two round trips.
local function publish_ending(id, result)
  local news = 'ended ' .. id
  if result and #result <= 16384 and not tonumber(result) then
    local record = redis.call('HGETALL', key('job', id))
    news = news .. ' ' .. cjson.encode(record) .. '\n' .. result
  end
  redis.call('PUBLISH', CHANGES, news)
end

local function finish(id, state, status, result)
  local batch, started_at = get(id, 'batch', 'started_at')
  move(id, state)
  set(id, 'finished_at', now)
  redis.call('UNLINK', key('checkpoint', id))
  recharge('job', id)
  notify('job', id)
  count('ended:' .. state .. ':' .. (status or 'none'))
  if started_at then
    observe('duration', now - started_at)
  end
  publish_ending(id, result)
  if not batch then
    redis.call('ZADD', key('ended'), now, id)
  elseif redis.call('EXISTS', key('batch', batch)) == 1
    and redis.call('HINCRBY', key('batch', batch), 'remaining', -1) == 0 then
    redis.call('HSET', key('batch', batch), 'finished_at', now)
    redis.call('ZADD', key('ended'), now, batch)
    recharge('batch', batch)
    notify('batch', batch)
    publish_ending(batch)
  end
end

-- Ends an attempt that has no outcome. A cause with a limit fails the job when it reaches it.
local function release(id, cause, limit, failure)
  local times = redis.call('HINCRBY', key('job', id), cause, 1)
  count('released:' .. cause)
  if must_stop(id) then
    finish(id, 'cancelled')
  elseif limit > 0 and times >= limit then
    set(id, 'error', failure)
    finish(id, 'failed')
  else
    redis.call('HDEL', key('job', id), 'started_at')
    move(id, 'queued')
  end
  return (get(id, 'state'))
end

local function remove_job(id)
  local owner, batch, state = get(id, 'owner', 'batch', 'state')
  if owner then
    leave_state(id, owner, batch, state)
    for _, listing in ipairs(listings(id, owner)) do
      redis.call('ZREM', listing, id)
    end
    publish_ending(id)
  end
  discard(key('job', id))
  redis.call('UNLINK', key('overrides', id), key('result', id), key('trace', id), key('checkpoint', id))
end

#!lua flags=allow-oom
-- Requeues jobs whose lease has run out, does a slice of tidying, and leaves a message for each job
-- that may start.
-- ARGV: the retention in milliseconds, the limit on lost workers, the error for reaching it, the
-- lease in milliseconds.
-- Returns the jobs taken back, and whether there may be more to tidy.

local function due(name, moment, most)
  return redis.call('ZRANGE', key(name), '-inf', moment, 'BYSCORE', 'LIMIT', 0, most)
end

-- If nobody could sweep for a while, the workers could not renew their leases either.
local function renew_leases_after_a_gap(lease)
  if redis.call('EXISTS', key('leases')) == 1
    and not redis.call('SET', key('swept'), 1, 'PX', math.ceil(lease / 2), 'GET') then
    for _, id in ipairs(redis.call('ZRANGE', key('leases'), 0, -1)) do
      redis.call('ZADD', key('leases'), 'GT', now + lease, id)
    end
  end
end

local function take_back_lost_jobs()
  local expired = due('leases', now, SLICE)
  for _, id in ipairs(expired) do
    if get(id, 'state') then
      release(id, 'lost_workers', tonumber(ARGV[2]), ARGV[3])
    else
      redis.call('ZREM', key('leases'), id)
    end
  end
  return expired
end

-- The migration from format 1, which kept all queued jobs in one sorted set.
local function adopt(id)
  local owner, batch, number, state = get(id, 'owner', 'batch', 'number', 'state')
  if state == 'queued' then
    join_lane(owner, lane_of(owner, batch), id, number)
  end
  redis.call('ZREM', key('queue'), id)
end

-- The migration from formats 1 and 2, whose records have no charge. It begins once an API has set quotas.
local function cursor_of_count()
  local cursor = redis.call('EXISTS', key('quotas')) == 1 and (redis.call('GET', key('counted')) or '0')
  return {cursor ~= 'all' and cursor or nil}
end

local function count_from(cursor)
  local following, names = unpack(redis.call('SCAN', cursor, 'MATCH', PREFIX .. '*', 'COUNT', 4 * SLICE))
  for _, name in ipairs(names) do
    local kind, id = name:sub(#PREFIX + 1):match('^(%a+):(%x+)$')
    if (kind == 'job' or kind == 'batch') and (tonumber(redis.call('HGET', name, 'format')) or 3) < 3 then
      local row = redis.call('ZRANGE', key('trace', id), -1, -1)[1]
      if row then
        set(id, 'traced', redis.call('ZCARD', key('trace', id)) * (footprint(#row) + ROW_BYTES))
      end
      recharge(kind, id)
    end
  end
  redis.call('SET', key('counted'), following == '0' and 'all' or following)
end

-- However many processes sweep, Redis gets a rest after each slice.
local function tidy(ids, action)
  if ids[1] and redis.call('SET', key('tidying'), 1, 'NX', 'PX', REST_MS) then
    for _, id in ipairs(ids) do
      action(id)
    end
  end
  return ids[1] ~= nil
end

-- A worker may die between taking a message and claiming a job; a cancelled job leaves one over.
local function match_messages_to_jobs()
  local missing = select(2, queue_depth()) - redis.call('LLEN', MESSAGES)
  for number = 1, math.min(missing, SLICE) do
    wake_worker('sweep' .. number)
  end
  if missing < 0 then
    redis.call('LTRIM', MESSAGES, -missing, -1)
  end
  return missing > SLICE
end

renew_leases_after_a_gap(tonumber(ARGV[4]))
local taken_back = take_back_lost_jobs()
local untidy = tidy(due('queue', '+inf', SLICE), adopt)
  or tidy(due('chores', now, 1), advance)
  or tidy(due('ended', now - ARGV[1], SLICE), function(id) remove(id, 0) end)
  or tidy(cursor_of_count(), count_from)
redis.call('ZREMRANGEBYSCORE', key('workers'), '-inf', now)
return {taken_back, match_messages_to_jobs() or untidy}

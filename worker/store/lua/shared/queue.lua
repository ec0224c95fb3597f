-- The queue. Owners take turns, and so do each owner's lanes: one for each batch, and one for all its
-- single jobs. The turn goes to whichever was served longest ago, and a lane is in order of arrival.

-- Puts those that were never served ahead of the rest, in order of arrival.
local NEWCOMER = now - 2^50

local function lane_of(owner, batch)
  return batch or owner .. ':single'
end

local function join_turns(turns, name)
  redis.call('ZADD', turns, 'NX', redis.call('HGET', key('served'), name) or NEWCOMER, name)
end

local function join_lane(owner, lane, id, number)
  redis.call('ZADD', key('lane', lane), number, id)
  join_turns(key('turns', owner), lane)
  join_turns(key('turns'), owner)
end

local function close_lane(owner, lane)
  redis.call('ZREM', key('turns', owner), lane)
  if redis.call('EXISTS', key('turns', owner)) == 0 then
    redis.call('ZREM', key('turns'), owner)
  end
end

local function leave_lane(owner, lane, id)
  redis.call('ZREM', key('lane', lane), id)
  if redis.call('EXISTS', key('lane', lane)) == 0 then
    close_lane(owner, lane)
  end
end

local function take_turn(owner, lane)
  local turn = redis.call('HINCRBY', key('served'), 'turn', 1)
  redis.call('HSET', key('served'), owner, turn, lane, turn)
  redis.call('ZADD', key('turns'), 'XX', turn, owner)
  redis.call('ZADD', key('turns', owner), 'XX', turn, lane)
end

local function queued(owner)
  return redis.call('ZCARD', key('listing', owner, 'queued'))
end

-- How many more of the owner's jobs may run at once.
local function free_slots(owner)
  return math.max(quota('running', owner) - redis.call('ZCARD', key('listing', owner, 'running')), 0)
end

-- The queued jobs, and those of them that a free worker may start.
local function queue_depth()
  local depth, ready = 0, 0
  for _, owner in ipairs(redis.call('ZRANGE', key('turns'), 0, -1)) do
    depth, ready = depth + queued(owner), ready + math.min(queued(owner), free_slots(owner))
  end
  return depth, ready
end

local function wake_worker(tag)
  local message_id = tag .. '-' .. clock[1] .. '.' .. clock[2]
  redis.call('LPUSH', MESSAGES, string.format(MESSAGE, message_id, message_id))
end

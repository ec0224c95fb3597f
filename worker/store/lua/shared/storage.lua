-- Each record is charged what it takes of Redis's memory or, until it has ended, what it is expected to.
-- `usage` sums the charges of each owner, and of all.

-- A record's hash, with its places in the listings and the queue; and one pair of metadata in its index.
local RECORD_BYTES, TAG_BYTES = 3072, 256
-- So much of a trace is counted in advance, and so is kept however full the store is.
local FREE_TRACE_BYTES, ROW_BYTES = 8192, 128

-- The allocator rounds up by as much as a quarter, and a value that came in pieces has room to grow.
local function footprint(length)
  return math.ceil(1.25 * (length + (length > PIECE_BYTES and math.min(length, 2^20) or 0)))
end

local function stored(...)
  return footprint(redis.call('STRLEN', key(...)))
end

local function add_usage(owner, bytes)
  for _, field in ipairs({owner, 'all'}) do
    if bytes ~= 0 and redis.call('HINCRBY', key('usage'), field, bytes) == 0 then
      redis.call('HDEL', key('usage'), field)
    end
  end
end

local function charge(record, owner, bytes)
  add_usage(owner, bytes - (redis.call('HGET', record, 'charge') or 0))
  redis.call('HSET', record, 'charge', bytes)
end

local function discard(record)
  local owner, bytes = unpack(redis.call('HMGET', record, 'owner', 'charge'))
  if bytes then
    add_usage(owner, 0 - bytes)
  end
  redis.call('UNLINK', record)
end

-- Of an owner, or of 'all'.
local function quota(kind, whose)
  return tonumber(redis.call('HGET', key('quotas'), kind .. ':' .. whose)) or math.huge
end

local function room(whose, share)
  return share * quota('storage', whose) - (redis.call('HGET', key('usage'), whose) or 0)
end

-- How many more bytes the owner may store, up to this share of the limits.
local function room_for(owner, share)
  return math.min(room(owner, share), room('all', share))
end

local function record_bytes(metadata, tags, webhook)
  local _, count = (tags or ''):gsub('%S+', '')
  return RECORD_BYTES + footprint(#(metadata or '') + #(tags or '') + #(webhook or '')) + count * TAG_BYTES
end

-- Brings a job's or a batch's charge up to date.
local function recharge(kind, id)
  local record = key(kind, id)
  local format, owner, ended, reserve, traced, metadata, tags, webhook = unpack(redis.call('HMGET', record,
    'format', 'owner', 'finished_at', 'reserve', 'traced', 'metadata', 'tags', 'webhook'))
  if tonumber(format) < 3 and redis.call('EXISTS', key('quotas')) == 0 then
    return -- the APIs are still of a release that would delete it without a refund
  end
  local own = record_bytes(metadata, tags, webhook)
  local bytes = own + stored('request', id) + stored('warm', id) + ((webhook and not ended) and own or 0)
  if kind == 'batch' then
    bytes = bytes + (reserve or 0) -- for the jobs that it has yet to create
  elseif ended then
    bytes = bytes + stored('overrides', id) + stored('result', id) + (traced or 0)
      + footprint(redis.call('HSTRLEN', record, 'error'))
  else
    bytes = bytes + stored('overrides', id) + footprint(tonumber(reserve) or 0)
      + math.max(tonumber(traced) or 0, FREE_TRACE_BYTES)
  end
  charge(record, owner, bytes)
end

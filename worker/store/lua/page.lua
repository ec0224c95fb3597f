#!lua flags=no-writes
-- The newest jobs that are in all of some listings. ARGV: the number to start below, how many, the listings.
-- Returns the number below which the search may go on, or 0; then each job's id and number.

local wanted, listings = tonumber(ARGV[2]), {unpack(ARGV, 3)}
table.sort(listings, function(a, b) return redis.call('ZCARD', a) < redis.call('ZCARD', b) end)
local looked_at = listings[2] and 10 * SLICE or wanted
local entries = redis.call('ZRANGE', listings[1], '(' .. ARGV[1], '-inf', 'BYSCORE', 'REV',
  'LIMIT', 0, looked_at, 'WITHSCORES')

local function is_in_all(id)
  for position = 2, #listings do
    if not redis.call('ZSCORE', listings[position], id) then
      return false
    end
  end
  return true
end

local page = {#entries == 2 * looked_at and tonumber(entries[#entries]) or 0}
for position = 1, #entries, 2 do
  if #page < 2 * wanted and is_in_all(entries[position]) then
    page[#page + 1] = entries[position]
    page[#page + 1] = entries[position + 1]
  end
end
return page

-- Publishes a cover, then reclaims the covers and editions that no request can ask for.
local shard, lane, position, edition, events, payload = ARGV[5], ARGV[6], ARGV[7], ARGV[8], tonumber(ARGV[9]), ARGV[10]
local covers = prefix .. 'covers:' .. lane
local refused = lease_refusal()
if refused then return refused end
if number('entries:covers:' .. lane) >= tonumber(position) then return {'ok', 1} end
if number('entries:events:' .. lane .. ':' .. edition) ~= events then return {'ok', 0} end

redis.call('XADD', covers, '0-' .. position, 'edition', edition, 'message', payload)
redis.call('HSET', job, 'entries:covers:' .. lane, position)
expire_with(covers, job)

local oldest = tonumber(position)
for _, stop in ipairs(stops(shard)) do oldest = math.min(oldest, tonumber(string.match(stop, '%d+'))) end
redis.call('XTRIM', covers, 'MINID', string.format('0-%d', oldest))
local in_use = {}
for _, entry in ipairs(redis.call('XRANGE', covers, '-', '+')) do in_use[entry[2][2]] = true end
for _, start in ipairs({'events:' .. lane .. ':', 'batches:' .. lane .. ':'}) do
  for _, rest in ipairs(fields_after('entries:' .. start)) do
    if not in_use[string.match(rest, '[^:]*')] then
      redis.call('UNLINK', prefix .. start .. rest)
      redis.call('HDEL', job, 'entries:' .. start .. rest, 'checksum:' .. start .. rest)
    end
  end
end
return {'ok', 1}

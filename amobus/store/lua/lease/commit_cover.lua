-- Publishes a cover, then reclaims the covers and editions that no request can ask for.
-- Takes shard, lane, position, edition, events:number, payload.
local covers, entries = prefix .. 'covers:' .. lane, entries_at(position)
return_if(lease_refusal())
if number('entries:covers:' .. lane) >= entries then return {'ok', 1} end
if number('entries:events:' .. lane .. ':' .. edition) ~= events or number('entries:input:' .. shard) < entries then
  return {'ok', 0}
end
local requests, logs = words(get('requests')), lane_logs(lane)
return_if(undeclared(extend(keys_of(requests, 'request:'), keys_of(logs))))

local oldest = entries
for _, stop in ipairs(extend({end_of('input:' .. shard)}, (stops(requests, shard)))) do
  -- After a failover, the same number of entries may be other entries.
  if entries_at(stop) == entries and stop ~= position then return {'ok', 0} end
  oldest = math.min(oldest, entries_at(stop))
end

call('XADD', covers, string.format('0-%d', entries), 'edition', edition, 'message', payload)
call('HSET', job, 'entries:covers:' .. lane, entries)
expire_with(covers, job)

call('XTRIM', covers, 'MINID', string.format('0-%d', oldest))
local in_use, kept = {}, {}
for _, entry in ipairs(call('XRANGE', covers, '-', '+')) do in_use[entry[2][2]] = true end
for _, log in ipairs(logs) do
  if in_use[edition_of(log)] then kept[#kept + 1] = log else drop_log(log) end
end
call('HSET', job, 'logs:' .. lane, table.concat(kept, ' '))
return {'ok', 1}

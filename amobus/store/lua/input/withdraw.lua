-- Deletes a stopped upload's entries, and all that may rest on them. Open requests are lost, so
-- their clients ask again. Each part is a log, its entries as "FIRST-LAST" ranges, and what its
-- checksum changes by. The counts change by the others.
-- Takes format, upload, tag, mark, mutexes, clauses, groups, bounds, soft, parts:list.
return_if(refusal())
if get('stopped:' .. tag) ~= mark then return {'refused', 'another command has taken the upload up meanwhile'} end
if get('tag:' .. upload) ~= tag then -- This is a retry.
  call('HSET', job, 'stopped:' .. tag, mark)
  return {'ok'}
end
local requests = fields_after('request:')
return_if(undeclared(extend(keys_of(derived_logs()), request_keys(requests))))

for i = 1, #parts, 3 do
  local log, ranges, checksum = parts[i], parts[i + 1], parts[i + 2]
  local count, earlier = string.match(get('withdrawn:' .. log) or '0', '(%d+)(.*)')
  for first, last in string.gmatch(ranges, '(%d+)-(%d+)') do
    for entry = tonumber(first), tonumber(last) do
      count = count + call('XDEL', prefix .. log, string.format('0-%d', entry))
    end
  end
  call('HSET', job, 'withdrawn:' .. log, string.format('%d', count) .. earlier .. ' ' .. ranges)
  call('HINCRBY', job, 'checksum:' .. log, checksum)
end
for kind, change in pairs({mutexes = mutexes, clauses = clauses, groups = groups, bounds = bounds, soft = soft}) do
  if change ~= '0' then call('HINCRBY', job, kind, change) end
end
call('HSET', job, 'format', format)
unlist_upload(upload)
for _, id in ipairs(requests) do drop_request(id) end
drop_derived()
return {'ok'}

-- Deletes a stopped upload's entries, and all that may rest on them. Open requests start again.
-- Each part is a log, its entries as "FIRST-LAST" ranges, and what its checksum changes by. The
-- counts change by the others.
-- Includes submitted/fields.
-- Takes format, upload, tag, mark, mutexes, clauses, groups, bounds, soft, parts:list.
return_if(refusal())
if get('stopped:' .. tag) ~= mark then return {'refused', 'another command has taken the upload up meanwhile'} end
if get('tag:' .. upload) ~= tag then -- This is a retry.
  call('HSET', job, 'stopped:' .. tag, mark)
  return {'ok'}
end
local requests = fields_after('request:')
return_if(undeclared(extend(keys_of(derived_logs()), request_keys(requests))))

local first_withdrawn = {}
for i = 1, #parts, 3 do
  local log, ranges, checksum = parts[i], parts[i + 1], parts[i + 2]
  first_withdrawn[log] = entries_at(ranges)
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

local function rests_on_it(id)
  for shard, entries in string.gmatch(field('input', id) or '', '(%d+):(%d+)') do
    if tonumber(entries) >= (first_withdrawn['input:' .. shard] or math.huge) then return true end
  end
end

local stays = {}
for _, id in ipairs(submitted_ids()) do
  local state = field('state', id)
  if not rests_on_it(id) then
    stays[field('open', id) or ''] = true
  else
    drop_fields(extend({'open'}, RESULTS), id)
    set_field('state', id, ENDED[state] and 'failed' or 'waiting')
    if ENDED[state] then set_field('failure', id, 'its answer rested on input that was withdrawn') end
  end
end
for _, id in ipairs(requests) do
  local request = prefix .. 'request:' .. id
  if stays[id] then -- It keeps its input, and its tasks lose their fences and what they stored.
    for _, name in ipairs(call('HKEYS', request)) do
      if string.find(name, '^fence:') or string.find(name, '^quit:') then call('HDEL', request, name) end
    end
    call('HDEL', request, 'question', 'splits')
  else
    drop_request(id)
  end
end
drop_derived()
return {'ok'}

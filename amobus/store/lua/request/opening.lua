-- For the scripts that open requests.
-- Takes silence_limit:number.

-- A reply, unless the input is whole and at rest.
local function input_refusal()
  local uploads = fields_after('upload:')
  for _, upload in ipairs(uploads) do
    local heard, name = upload_state(upload)
    if milliseconds() - heard > silence_limit then return {'ok', 'abandoned', name, get('broken:' .. upload)} end
  end
  if #uploads > 0 then return {'ok', 'uploading'} end
  -- A producer that leaves out a step may have written to a shard that is not listed.
  local suspects = extend({'0'}, fields_after('entries:input:'))
  for _, shard in ipairs(fields_after('checksum:input:')) do
    if not get('entries:input:' .. shard) then suspects[#suspects + 1] = shard end
  end
  return_if(shard_refusal(suspects) or undeclared(keys_of(suspects, 'input:')))
  for _, shard in ipairs(suspects) do
    local written = number('entries:input:' .. shard)
    local held = call('XLEN', prefix .. 'input:' .. shard) + entries_at(get('withdrawn:input:' .. shard) or '0')
    if held > written then
      return fail('input:' .. shard .. ' holds ' .. held .. ' entries, but entries:input:' .. shard .. ' is ' .. written)
    elseif held < written then
      return fail('entries were lost: input:' .. shard .. ' holds ' .. held .. ' of the ' .. written .. ' written')
    end
  end
end

-- So that a request which waits for the uploads in progress gets its turn.
local function hold_new_uploads(period)
  call('HSET', job, 'pause', string.format('%.0f', math.max(number('pause'), milliseconds() + period)))
end

-- Pins the input as it is now.
local function open_request(id, payload)
  local request, is_empty = prefix .. 'request:' .. id, get('awaits-input')
  local has_lost = may_have_lost_input()
  for _, shard in ipairs(fields_after('entries:input:')) do
    call('HSET', request, 'position:' .. shard, end_of('input:' .. shard))
    is_empty = is_empty and call('XLEN', prefix .. 'input:' .. shard) == 0
  end
  if has_lost or is_empty then call('HSET', request, 'doubted', has_lost and 'run' or 'empty') end
  local counts = call('HMGET', job, 'variables', 'mutexes', 'clauses', 'groups', 'bounds', 'soft')
  for i, count in ipairs(counts) do counts[i] = string.match(count or '', '^%d+$') or '0' end
  call('HSET', request, 'message', payload, 'counts', table.concat(counts, ' '), 'opened', string.format('%.0f', milliseconds()))
  call('HSET', job, 'request:' .. id, 1, 'requests', id .. ' ' .. (get('requests') or table.concat(fields_after('request:'), ' ')))
  return request
end

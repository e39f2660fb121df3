-- Takes id, payload, protocol, life, silence_limit:number, producer, sequence:number.
local request = prefix .. 'request:' .. id
return_if(refusal() or note_use())

if call('EXISTS', request) == 0 then
  return_if(loss_refusal(producer, sequence))
  local uploads = fields_after('upload:')
  for _, upload in ipairs(uploads) do
    local heard, name = upload_state(upload)
    if milliseconds() - heard > silence_limit then return {'ok', 'abandoned', name, get('broken:' .. upload)} end
  end
  if #uploads > 0 then
    -- New uploads hold back while the caller keeps asking, so that it gets its turn.
    call('HSET', job, 'pause', string.format('%.0f', milliseconds() + 250))
    return {'ok', 'uploading'}
  end
  local shards, others = fields_after('entries:input:'), fields_after('request:')
  -- A producer that leaves out a step may have written to a shard that is not listed.
  local suspects = extend({'0'}, shards)
  for _, shard in ipairs(fields_after('checksum:input:')) do
    if not get('entries:input:' .. shard) then suspects[#suspects + 1] = shard end
  end
  return_if(shard_refusal(suspects) or undeclared(extend(keys_of(suspects, 'input:'), request_keys(others))))
  local is_empty = get('awaits-input')
  for _, shard in ipairs(suspects) do
    local held, written = call('XLEN', prefix .. 'input:' .. shard), number('entries:input:' .. shard)
    is_empty = is_empty and held == 0
    held = held + entries_at(get('withdrawn:input:' .. shard) or '0')
    if held > written then
      return fail('input:' .. shard .. ' holds ' .. held .. ' entries, but entries:input:' .. shard .. ' is ' .. written)
    elseif held < written then
      return fail('entries were lost: input:' .. shard .. ' holds ' .. held .. ' of the ' .. written .. ' written')
    end
  end
  local doubt = (may_have_lost_input() and 'run') or (is_empty and 'empty')
  if doubt then call('HSET', request, 'doubted', doubt) end
  for _, shard in ipairs(shards) do call('HSET', request, 'position:' .. shard, end_of('input:' .. shard)) end
  call('HSET', request, 'message', payload, 'protocol', protocol, 'opened', string.format('%.0f', milliseconds()))
  call('PEXPIRE', request, life)
  call('HSET', job, 'request:' .. id, 1, 'requests', table.concat(extend({id}, others), ' '))
  for _, other in ipairs(others) do
    if call('EXISTS', prefix .. 'request:' .. other) == 0 then drop_request(other) end
  end
end
return {'ok', 'open', call('HGETALL', request), get('warm') or ''}

-- Includes request/opening.
-- Takes id, payload, protocol, life, producer, sequence:number.
local request = prefix .. 'request:' .. id
return_if(refusal() or note_use())

if call('EXISTS', request) == 0 then
  local others = fields_after('request:')
  local refused = loss_refusal(producer, sequence) or input_refusal()
  if refused and refused[2] == 'uploading' then hold_new_uploads(250) end
  return_if(refused or undeclared(request_keys(others)))
  open_request(id, payload)
  call('HSET', request, 'protocol', protocol)
  call('PEXPIRE', request, life)
  for _, other in ipairs(others) do
    if call('EXISTS', prefix .. 'request:' .. other) == 0 then drop_request(other) end
  end
end
return {'ok', 'open', call('HGETALL', request), get('warm') or ''}

-- Adds a batch of learnt clauses, if there is one, and drops the oldest past the limits. Returns the
-- stream's last position, and the other batches after `seen`.
-- Takes seen:number, payload, exported:number, imported:number, most_bytes:number, most_entries:number.
return_if(closed_refusal())
local stream = prefix .. 'learnt'

local last, others = number('entries:learnt'), {}
if last == 0 and is_stray(stream) then return {'ok', 0, others} end
if seen < last then
  for i, entry in ipairs(call('XRANGE', stream, string.format('0-%d', seen + 1), '+')) do others[i] = entry[2][2] end
end
if payload ~= '' then
  local bytes, count = number('learnt:bytes') + #payload, call('XLEN', stream) + 1
  if count == 1 then bytes = #payload end
  last = last + 1
  call('XADD', stream, string.format('0-%d', last), 'message', payload)
  while count > 1 and (bytes > most_bytes or count > most_entries) do
    bytes, count = bytes - #call('XRANGE', stream, '-', '+', 'COUNT', 1)[1][2][2], count - 1
    call('XTRIM', stream, 'MAXLEN', count)
  end
  call('HSET', job, 'entries:learnt', last, 'learnt:bytes', bytes)
  call('HINCRBY', job, 'learnt:exported', exported)
  expire_with(stream, job)
end
if imported > 0 then call('HINCRBY', job, 'learnt:imported', imported) end
return {'ok', last, others}

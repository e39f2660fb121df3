-- Includes submitted/advancing.
-- Takes payload.
return_if(refusal() or keys_refusal({only}))
if not get('life') and call('PTTL', job) >= 0 then return {'refused', 'it is temporary, and ends with its client'} end
if not field('request', only) then
  local refused, pending = input_refusal(), 0
  return_if(refused and refused[2] ~= 'uploading' and refused)
  for _, id in ipairs(submitted_ids()) do pending = pending + (is_pending(id) and 1 or 0) end
  if pending >= most then return {'refused', 'it has ' .. pending .. ' pending requests, which is the limit'} end
end
-- A retry writes this too, since WAIT speaks only of the writes of its own connection.
set_field('request', only, field('request', only) or payload)
return advance(pending_ids())

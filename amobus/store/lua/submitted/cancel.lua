-- With no `only`, this also ends the requests of clients that wait. Returns how many it has ended.
-- Includes submitted/advancing.
if get('id') ~= job_id then return {'gone'} end
local ids, requests = pending_ids(), only == '' and keys_of(fields_after('request:'), 'request:') or {}
return_if(keys_refusal(ids) or undeclared(requests))

local count = 0
for _, id in ipairs(ids) do
  set_field('cancel', id, 1)
  count = count + (ending(id, {}) == 'cancelled' and 1 or 0)
end
for _, request in ipairs(requests) do
  if call('HEXISTS', request, 'protocol') == 1 and call('HSETNX', request, 'answered', 1) == 1 then
    call('HSET', request, 'cancelled', 1)
    count = count + 1
  end
end
return {'ok', advance(ids)[2], count}

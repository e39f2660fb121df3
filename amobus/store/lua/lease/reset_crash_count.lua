-- An attempt that lost its lease to an outage takes back its own count, and no other.
-- Takes after_outage:flag.
local hash, attempts = prefix .. fence, 'attempts:' .. task
if refusal() then return {'ok'} end
if not lease_refusal() then
  call('HDEL', hash, attempts)
elseif after_outage and tonumber(call('HGET', hash, attempts) or 0) > 0 then
  call('HINCRBY', hash, attempts, -1)
end
return {'ok'}

-- An attempt that lost its lease to an outage takes back its own count, and no other.
local hash, attempts, after_outage = prefix .. ARGV[2], 'attempts:' .. ARGV[3], ARGV[5] == '1'
if refusal() then return {'ok'} end
if not lease_refusal() then
  call('HDEL', hash, attempts)
elseif after_outage and tonumber(call('HGET', hash, attempts) or 0) > 0 then
  call('HINCRBY', hash, attempts, -1)
end
return {'ok'}

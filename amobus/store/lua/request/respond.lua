-- Adds to a request's results. A 'proof' wins the race, an 'answer' also ends it, and with an
-- empty payload this only asks whether the strategy is still wanted.
local request, strategy, token = prefix .. ARGV[2], ARGV[3], ARGV[4]
local result, role, sequence, payload, warm_worker = prefix .. ARGV[5], ARGV[6], ARGV[7], ARGV[8], ARGV[9]
local refused = lease_refusal()
if refused then return refused end
local stamp = token .. ' ' .. sequence
if payload ~= '' and call('HGET', request, 'last:' .. strategy) == stamp then return {'ok', 0} end
local winner = call('HGET', request, 'winner')
if (winner and winner ~= strategy) or call('HEXISTS', request, 'answered') == 1 then return {'superseded'} end

if payload ~= '' then
  call('XADD', result, '*', 'message', payload)
  expire_with(result, request)
  call('HSET', request, 'last:' .. strategy, stamp)
  if role ~= 'note' then call('HSET', request, 'winner', strategy) end
  if role == 'answer' then call('HSET', request, 'answered', 1) end
  if warm_worker ~= '' then call('HSET', job, 'warm', warm_worker) end
end
local opened = call('HGET', request, 'opened')
return {'ok', call('XLEN', result), opened and math.max(0, milliseconds() - opened) or nil}

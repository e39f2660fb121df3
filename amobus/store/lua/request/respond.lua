-- Adds to a request's results. A 'proof' wins the race, an 'answer' also ends it, and with an
-- empty payload this only asks whether the strategy is still wanted.
-- Takes log, role, kind, sequence, payload, warm_worker.
return_if(lease_refusal())
local request, result = prefix .. fence, prefix .. log
local stamp = token .. ' ' .. sequence
if payload ~= '' and call('HGET', request, 'last:' .. task) == stamp then return {'ok', 0} end
return_if(race_refusal())
local id = call('HGET', request, 'submitted')
if id and call('HEXISTS', submitted, 'cancel:' .. id) == 1 then return {'superseded'} end

if payload ~= '' then
  send_result(request, result, kind, payload)
  call('HSET', request, 'last:' .. task, stamp)
  if role ~= 'note' then call('HSET', request, 'winner', task) end
  if role == 'answer' then call('HSET', request, 'answered', 1) end
  if warm_worker ~= '' then call('HSET', job, 'warm', warm_worker) end
end
local opened = call('HGET', request, 'opened')
return {'ok', call('XLEN', result), opened and math.max(0, milliseconds() - opened) or nil}

-- Gives a submitted request the form in which it runs. Returns for how long it has been running.
-- Takes payload, counts.
return_if(lease_refusal() or race_refusal())
local request = prefix .. fence
local id = call('HGET', request, 'submitted')
call('HSET', request, 'message', payload, 'counts', counts)
call('HSETNX', request, 'started', string.format('%.0f', milliseconds()))
call('HSET', submitted, 'state:' .. id, 'running', 'request:' .. id, payload)
return {'ok', math.max(0, milliseconds() - call('HGET', request, 'started'))}

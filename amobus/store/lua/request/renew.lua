-- Takes id, life.
local request = prefix .. 'request:' .. id
return_if(refusal() or note_use())
local open = call('PEXPIRE', request, life)
expire_with(prefix .. 'result:' .. id, request)
return {'ok', open, call('HGET', request, 'failure'), call('HEXISTS', request, 'cancelled')}

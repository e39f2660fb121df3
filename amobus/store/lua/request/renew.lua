-- Takes id, life.
local request = prefix .. 'request:' .. id
local refused = refusal() or note_use()
if refused then return refused end
local open = call('PEXPIRE', request, life)
expire_with(prefix .. 'result:' .. id, request)
return {'ok', open, call('HGET', request, 'failure')}

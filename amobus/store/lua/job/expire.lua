-- Takes life.
local refused = refusal() or expire_in(1.1 * life)
if refused then return refused end
call('HSET', job, 'life', life)
return {'ok'}

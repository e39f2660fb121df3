-- Takes life.
return_if(refusal() or expire_in(1.1 * life))
call('HSET', job, 'life', life)
return {'ok'}

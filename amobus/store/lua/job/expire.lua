local refused = refusal() or expire_in(1.1 * ARGV[2])
if refused then return refused end
call('HSET', job, 'life', ARGV[2])
return {'ok'}

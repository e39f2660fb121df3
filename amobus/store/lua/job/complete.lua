if not refusal() then call('HSET', job, 'complete', 1) end
return {'ok'}

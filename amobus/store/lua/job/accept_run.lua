-- The job counts as whole again, and goes on under this server run.
-- Takes unsafe_run.
if get('id') ~= job_id then return {'gone'} end
call('HDEL', job, 'run', 'history')
if unsafe_run ~= '' then call('HSET', job, 'run', unsafe_run) end
return {'ok'}

-- The job's note of the server run is on disk, so input may follow.
if not refusal() then call('HDEL', job, 'saving') end
return {'ok'}

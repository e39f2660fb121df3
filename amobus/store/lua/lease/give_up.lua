-- For a task that keeps crashing. A solver's request fails, and a lane rests until the next asks for it.
-- Takes reason.
return_if(lease_refusal())
if fence == 'job' then call('HSET', job, 'crashed:' .. task, reason) else fail_request(prefix .. fence, reason) end
return {'ok'}

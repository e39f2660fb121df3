-- Whether a server run that has ended may have taken input with it. If the user accepts that, the
-- job goes on under this run.
-- Takes accepts:flag.
if get('id') ~= job_id then return {'gone'} end
local has_ended = may_have_lost_input()
if has_ended and accepts then
  call('HSET', job, 'run', server_run().id)
  call('HDEL', job, 'history')
end
return {'ok', has_ended and 1 or 0}

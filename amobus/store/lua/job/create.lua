-- A server that does not write input to disk at once is noted from the start, so that every
-- snapshot of the job has that.
-- Takes format, life:number, unsafe_run, awaits_input:flag.
if call('HSETNX', job, 'id', job_id) == 1 then
  call('HSET', job, 'format', format)
  if unsafe_run ~= '' then call('HSET', job, 'run', unsafe_run) end
  if awaits_input then call('HSET', job, 'awaits-input', 1) end
  if life > 0 then call('PEXPIRE', job, life) end
  is_stray(submitted)
end
return {'ok', get('id'), get('format') or '', get('revision')}

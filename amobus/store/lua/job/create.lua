-- Takes format, life:number.
if call('HSETNX', job, 'id', job_id) == 1 then
  call('HSET', job, 'format', format)
  if life > 0 then call('PEXPIRE', job, life) end
end
return {'ok', get('id'), get('format') or ''}

local format, life = ARGV[2], tonumber(ARGV[3])
if call('HSETNX', job, 'id', ARGV[1]) == 1 then
  call('HSET', job, 'format', format)
  if life > 0 then call('PEXPIRE', job, life) end
end
return {'ok', get('id'), get('format') or ''}

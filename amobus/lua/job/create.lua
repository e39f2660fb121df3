local format, life = ARGV[2], tonumber(ARGV[3])
if redis.call('HSETNX', job, 'id', ARGV[1]) == 1 then
  redis.call('HSET', job, 'format', format)
  if life > 0 then redis.call('PEXPIRE', job, life) end
end
return {'ok'}

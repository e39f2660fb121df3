local workers, waiting = {}, redis.call('XLEN', queue)
for _, worker in ipairs(redis.call('ZRANGEBYSCORE', alive, now + 1, '+inf')) do
  waiting = waiting + redis.call('XLEN', inbox(worker))
  workers[#workers + 1] = {worker, tonumber(redis.call('HGET', slots, worker)), redis.call('SCARD', running(worker))}
end
return {waiting, workers}

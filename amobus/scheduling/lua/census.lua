local missing = undeclared(everyones_keys({}))
if missing then return missing end
local workers, waiting = {}, call('XLEN', queue)
for _, worker in ipairs(call('ZRANGEBYSCORE', alive, now + 1, '+inf')) do
  waiting = waiting + call('XLEN', inbox(worker))
  workers[#workers + 1] = {worker, tonumber(call('HGET', slots, worker)), call('SCARD', running(worker))}
end
return {waiting, workers}

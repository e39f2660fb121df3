return_if(undeclared(everyones_keys({})))
local workers, waiting, oldest = {}, 0, now

local function count_waiting(stream)
  waiting = waiting + call('XLEN', stream)
  for _, first in ipairs(call('XRANGE', stream, '-', '+', 'COUNT', 1)) do
    oldest = math.min(oldest, tonumber(string.match(first[1], '%d+')))
  end
end

count_waiting(queue)
for _, worker in ipairs(call('ZRANGEBYSCORE', alive, now + 1, '+inf')) do
  count_waiting(inbox(worker))
  workers[#workers + 1] = {worker, tonumber(call('HGET', slots, worker)), call('SMEMBERS', running(worker))}
end
return {waiting, now - oldest, workers}

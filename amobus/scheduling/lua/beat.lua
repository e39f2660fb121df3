-- Takes slot_count, lease:number, protocol.
local dead, strays = {}, {}
for _, other in ipairs(call('ZRANGEBYSCORE', alive, '-inf', now)) do
  if other ~= worker then dead[#dead + 1] = other end
end
-- A read that was blocked when its worker was reaped may still have taken a ticket.
local has_group, consumers = pcall(call, 'XINFO', 'CONSUMERS', queue, group)
for _, consumer in ipairs(has_group and consumers or {}) do
  if consumer[2] ~= worker and not call('ZSCORE', alive, consumer[2]) then strays[#strays + 1] = consumer[2] end
end
return_if(#dead + #strays > 0 and undeclared(everyones_keys(strays)))

ensure_group(queue)
ensure_group(inbox(worker))
call('ZADD', alive, now + lease, worker)
call('HSET', slots, worker, slot_count)
call('HSET', protocols, worker, protocol)
for _, other in ipairs(extend(strays, dead)) do reap(other) end
return dead

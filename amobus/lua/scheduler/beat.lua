local worker, lease = ARGV[1], tonumber(ARGV[3])
redis.call('ZADD', alive, now + lease, worker)
redis.call('HSET', slots, worker, ARGV[2])
for _, stream in ipairs({queue, inbox(worker)}) do
  redis.pcall('XGROUP', 'CREATE', stream, group, '0', 'MKSTREAM')
end
local dead = redis.call('ZRANGEBYSCORE', alive, '-inf', now)
for _, other in ipairs(dead) do reap(other) end
-- A read that was blocked when its worker was reaped may still have taken a ticket.
for _, consumer in ipairs(redis.call('XINFO', 'CONSUMERS', queue, group)) do
  if not is_alive(consumer[2]) then reap(consumer[2]) end
end
return dead

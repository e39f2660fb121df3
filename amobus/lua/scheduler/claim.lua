-- Returns the lease's token, or nothing if the ticket went on to the lease's holder.
local worker, stream, id, ticket = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
redis.pcall('XACK', stream, group, id)
redis.call('XDEL', stream, id)
local holder = redis.call('HGET', leases, ticket)
if not is_alive(worker) or (holder ~= worker and is_alive(holder)) then
  route(ticket)
  return nil
end
redis.call('ZREM', rung, ticket)
redis.call('SADD', running(worker), ticket)
if holder ~= worker then
  -- Tokens follow the clock, so that they still rise after a server forgets the last one.
  local last = tonumber(redis.call('GET', prefix .. 'token') or 0)
  local token = string.format('%.0f', math.max(last + 1, time[1] * 1000000.0 + time[2]))
  redis.call('SET', prefix .. 'token', token)
  redis.call('HSET', leases, ticket, worker)
  redis.call('HSET', held(worker), ticket, token)
end
return redis.call('HGET', held(worker), ticket)

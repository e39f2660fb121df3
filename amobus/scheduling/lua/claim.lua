-- Returns the lease's token, or nothing if the ticket went on to another worker.
-- Takes stream, id, ticket, better_placed.
local holder = call('HGET', leases, ticket)
local passed_on = not is_alive(worker) or (holder ~= worker and (is_alive(holder) or is_alive(better_placed)))
return_if(passed_on and undeclared({destination(ticket, better_placed)}))

pcall(call, 'XACK', stream, group, id)
call('XDEL', stream, id)
if passed_on then
  route(ticket, better_placed)
  return nil
end
call('ZREM', rung, ticket)
call('SADD', running(worker), ticket)
if holder ~= worker then
  -- Tokens follow the clock, so that they still rise after a server forgets the last one.
  local last = tonumber(call('GET', prefix .. 'token') or 0)
  local token = string.format('%.0f', math.max(last + 1, microseconds()))
  call('SET', prefix .. 'token', token)
  call('HSET', leases, ticket, worker)
  call('HSET', held(worker), ticket, token)
end
return call('HGET', held(worker), ticket)

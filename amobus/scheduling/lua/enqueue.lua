-- A ticket that already waits is sent again only after a while, in case the queue was trimmed.
-- The worker, if there is one, is preferred.
-- Takes tickets:list.
local due, streams = {}, {}
for _, ticket in ipairs(tickets) do
  if tonumber(call('ZSCORE', rung, ticket) or 0) < now - 30000 then
    due[#due + 1], streams[#due + 1] = ticket, destination(ticket, worker)
  end
end
return_if(undeclared(streams))
for _, ticket in ipairs(due) do
  route(ticket, worker)
  call('ZADD', rung, now, ticket)
end

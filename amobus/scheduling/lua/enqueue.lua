-- A ticket that already waits is sent again only in case the queue was trimmed: after a while, and
-- once nothing as old is left there.
-- The worker, if there is one, is preferred.
-- Takes tickets:list.
local due, streams, lost_before = {}, {}, now - 30000
for _, first in ipairs(call('XRANGE', queue, '-', '+', 'COUNT', 1)) do
  lost_before = math.min(lost_before, string.match(first[1], '%d+') - 1000)
end
for _, ticket in ipairs(tickets) do
  if tonumber(call('ZSCORE', rung, ticket) or 0) < lost_before then
    due[#due + 1], streams[#due + 1] = ticket, destination(ticket, worker)
  end
end
return_if(undeclared(streams))
for _, ticket in ipairs(due) do
  route(ticket, worker)
  call('ZADD', rung, now, ticket)
end

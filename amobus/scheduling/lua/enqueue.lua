-- A ticket that already waits is sent again only after a while, in case the queue was trimmed.
local preferred, due, streams = ARGV[1], {}, {}
for i = 2, #ARGV do
  if tonumber(call('ZSCORE', rung, ARGV[i]) or 0) < now - 30000 then
    due[#due + 1], streams[#due + 1] = ARGV[i], destination(ARGV[i], preferred)
  end
end
local missing = undeclared(streams)
if missing then return missing end
for _, ticket in ipairs(due) do
  route(ticket, preferred)
  call('ZADD', rung, now, ticket)
end

-- A ticket that already waits is sent again only after a while, in case the queue was trimmed.
local ticket, preferred = ARGV[1], ARGV[2]
if tonumber(redis.call('ZSCORE', rung, ticket) or 0) < now - 30000 then
  redis.call('ZADD', rung, now, ticket)
  route(ticket, preferred)
end

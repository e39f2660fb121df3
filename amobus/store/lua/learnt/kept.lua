-- Returns the best clauses of each kind.
return_if(closed_refusal())
local reply = {'ok'}
for _, payload in ipairs(get('entries:kept') and call('HMGET', prefix .. 'kept', 'plain', 'encoded') or {}) do
  reply[#reply + 1] = payload or nil
end
return reply

-- Returns the best clauses of each kind.
local reply, refused = {'ok'}, closed_refusal()
if refused then return refused end
for _, payload in ipairs(get('entries:kept') and call('HMGET', prefix .. 'kept', 'plain', 'encoded') or {}) do
  reply[#reply + 1] = payload or nil
end
return reply

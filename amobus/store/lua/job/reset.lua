-- For damage to what workers have made: that is dropped, and the open requests fail.
-- Takes reason.
local requests = keys_of(fields_after('request:'), 'request:')
return_if(refusal() or undeclared(extend(keys_of(derived_logs()), requests)))
for _, request in ipairs(requests) do fail_request(request, reason) end
drop_derived()
return {'ok'}

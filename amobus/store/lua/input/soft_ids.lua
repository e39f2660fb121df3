-- Returns the id of an upload's first soft clause, which stays until the upload gets to its end.
-- Takes upload, new.
local refused = refusal()
if refused then return refused end
call('HSETNX', job, 'soft-ids:' .. upload, new)
return {'ok', get('soft-ids:' .. upload)}

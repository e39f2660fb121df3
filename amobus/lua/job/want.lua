-- Raises a field to at least a value: how a reader asks a stage for output.
local field, value = ARGV[2], ARGV[3]
local refused = refusal()
if refused then return refused end
if not get(field) or number(field) < tonumber(value) then redis.call('HSET', job, field, value) end
return {'ok'}

if get('id') ~= ARGV[1] then return {'gone'} end
local keys = keys_of(fields_after('entries:'))
local missing = undeclared(keys)
if missing then return missing end
for _, key in ipairs(extend({job}, keys)) do call('PEXPIRE', key, ARGV[2]) end
return {'ok'}

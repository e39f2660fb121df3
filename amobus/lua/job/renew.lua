if get('id') ~= ARGV[1] then return {'gone'} end
redis.call('PEXPIRE', job, ARGV[2])
for _, log in ipairs(fields_after('entries:')) do expire_with(prefix .. log, job) end
return {'ok'}

for _, log in ipairs(fields_after('entries:')) do redis.call('UNLINK', prefix .. log) end
for _, id in ipairs(fields_after('request:')) do drop_request(id) end
return {'ok', redis.call('UNLINK', job)}

local keys = extend(keys_of(fields_after('entries:')), request_keys(fields_after('request:')))
return_if(undeclared(keys))
for _, key in ipairs(keys) do call('UNLINK', key) end
return {'ok', call('UNLINK', job)}

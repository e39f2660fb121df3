local keys = extend(job_keys(), request_keys(fields_after('request:')))
return_if(undeclared(keys))
for _, key in ipairs(keys) do call('UNLINK', key) end
return {'ok', call('UNLINK', job)}

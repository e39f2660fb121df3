-- Takes id.
if get('id') == job_id then
  drop_request(id)
else -- The job has expired, and a request has a lifetime of its own.
  for _, key in ipairs(request_keys({id})) do call('UNLINK', key) end
end
return {'ok'}

if get('id') == ARGV[1] then
  drop_request(ARGV[2])
else -- The job has expired, and a request has a lifetime of its own.
  for _, key in ipairs(request_keys({ARGV[2]})) do call('UNLINK', key) end
end
return {'ok'}

-- Takes id.
if get('id') == job_id then
  local lemmas = {}
  for _, split in ipairs(words(call('HGET', prefix .. 'request:' .. id, 'splits'))) do
    local log = string.gsub(split, '^cubes', 'lemmas')
    if get('entries:' .. log) then lemmas[#lemmas + 1] = log end
  end
  return_if(undeclared(keys_of(lemmas)))
  drop_request(id)
  for _, log in ipairs(lemmas) do drop_log(log) end
else -- The job has expired, and a request has a lifetime of its own.
  for _, key in ipairs(request_keys({id})) do call('UNLINK', key) end
end
return {'ok'}

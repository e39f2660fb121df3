-- Adds an event, if there is one, to the log of the request's question. Returns the log's end.
-- Takes log, payload, checksum, advances:flag, share, seen:number.
local request, refused = prefix .. fence, lease_refusal()
if refused then return refused end
if call('HEXISTS', request, 'winner') == 1 then return {'superseded'} end

local unused = {}
if not get('entries:' .. log) then
  -- A new question takes the place of those that nobody is asking.
  local requests, asked = keys_of(fields_after('request:'), 'request:'), {}
  local missing = undeclared(requests)
  if missing then return missing end
  for _, other in ipairs(requests) do asked[call('HGET', other, 'cubes') or ''] = true end
  for _, digest in ipairs(fields_after('entries:cubes:')) do
    if not asked['cubes:' .. digest] then unused[#unused + 1] = 'cubes:' .. digest end
  end
  missing = undeclared(keys_of(unused))
  if missing then return missing end
end

local is_current = seen > 0 and seen == number('entries:' .. log)
if payload ~= '' then append(log, payload, checksum) end
call('HSET', request, 'cubes', log)
if is_current then
  call('HSET', request, 'refuted', share)
  call('HSET', job, 'refuted', share)
end
-- A task that gets on is not what has been crashing its workers.
if advances then call('HSET', request, 'attempts:' .. task, 1) end
for _, old in ipairs(unused) do drop_log(old) end
return {'ok', end_of(log)}

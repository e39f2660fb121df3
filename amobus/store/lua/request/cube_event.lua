-- Adds an event, if there is one, to the log of the request's question. Returns the log's end,
-- and that of its lemmas.
-- Takes log, payload, checksum, advances:flag, share, seen:number.
return_if(lease_refusal())
local request = prefix .. fence
if call('HEXISTS', request, 'winner') == 1 then return {'superseded'} end

local unused = {}
if not get('entries:' .. log) then
  -- A new question takes the place of those that nobody is asking.
  local requests, asked = keys_of(fields_after('request:'), 'request:'), {}
  return_if(undeclared(requests))
  for _, other in ipairs(requests) do
    for _, name in ipairs(words(call('HGET', other, 'splits'))) do asked[name] = true end
  end
  for _, start in ipairs({'cubes:', 'lemmas:'}) do
    for _, digest in ipairs(fields_after('entries:' .. start)) do
      if not asked['cubes:' .. digest] then unused[#unused + 1] = start .. digest end
    end
  end
  return_if(undeclared(keys_of(unused)))
end

local is_current = seen > 0 and seen == number('entries:' .. log)
if payload ~= '' then append(log, payload, checksum) end
-- Workers with different covers have a log each.
local splits = call('HGET', request, 'splits') or ''
if not string.find(splits, log, 1, true) then splits = splits .. ' ' .. log end
call('HSET', request, 'splits', splits)
if is_current then
  call('HSET', request, 'refuted', share)
  call('HSET', job, 'refuted', share)
end
-- A task that gets on is not what has been crashing its workers.
if advances then call('HSET', request, 'attempts:' .. task, 1) end
for _, old in ipairs(unused) do drop_log(old) end
return {'ok', end_of(log), end_of('lemmas:' .. string.sub(log, #'cubes:' + 1))}

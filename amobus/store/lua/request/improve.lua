-- Keeps a model or a lower bound, each with its cost, if it is the best of the request's question,
-- and passes on whatever the client has yet to see. Returns whether the two agree, the best model
-- unless the caller knows it, and the best bound.
-- Takes question, log, kept:number, cost, incumbent, bound, lower_bound, known_cost.
-- Takes scope.
local request, result, best = prefix .. fence, prefix .. log, prefix .. 'best:' .. question
return_if(lease_refusal() or race_refusal())

local unused = {}
if call('HGET', request, 'question') ~= question then
  local requests, asked, listed = keys_of(fields_after('request:'), 'request:'), {}, {question}
  return_if(undeclared(requests))
  for _, other in ipairs(requests) do asked[call('HGET', other, 'question') or ''] = true end
  for _, other in ipairs(words(get('questions'))) do
    if other ~= question then table.insert((#listed < kept or asked[other]) and listed or unused, other) end
  end
  return_if(undeclared(keys_of(unused, 'best:')))
  -- A later question may build on this one, so it must be able to tell what this one was.
  local fields = call('HGETALL', request)
  for i = 1, #fields, 2 do
    if fields[i] == 'message' or string.find(fields[i], '^position:') then call('HSET', best, fields[i], fields[i + 1]) end
  end
  expire_with(best, job)
  call('HSET', job, 'entries:best:' .. question, 1, 'questions', table.concat(listed, ' '))
  call('HSET', request, 'question', question)
end

local stored = call('HMGET', best, 'cost', 'bound')
local upper, lower, agrees, advances = stored[1] or '', stored[2] or '', true, false
if cost ~= '' and (upper == '' or cost < upper) then
  upper, advances = cost, true
  call('HSET', best, 'cost', cost, 'incumbent', incumbent)
  if cost < lower then
    lower, agrees = '', false
    call('HDEL', best, 'bound', 'lower-bound')
  end
end
if upper ~= '' and bound > upper then
  agrees = false
elseif bound > lower then
  lower, advances = bound, true
  call('HSET', best, 'bound', bound, 'lower-bound', lower_bound)
end
-- A task that gets on is not what has been crashing its workers.
if advances then call('HSET', request, 'attempts:' .. task, 1) end

for _, kind in ipairs({{'lower-bound', lower}, {'incumbent', upper}}) do
  local name, value = kind[1], kind[2]
  -- A client that has stopped reading gets only the latest, when it reads again.
  if value ~= '' and call('HGET', request, name) ~= value and call('XLEN', result) < 16 then
    send_result(request, result, name, call('HGET', best, name))
    call('HSET', request, name, value)
  end
end
local latest = upper .. ':' .. lower .. ':' .. scope
if get('best') ~= latest then call('HSET', job, 'best', latest) end
local model = upper ~= known_cost and call('HGET', best, 'incumbent') or ''
local reply = {'ok', agrees and 1 or 0, model, call('HGET', best, 'lower-bound') or ''}
for _, old in ipairs(unused) do drop_log('best:' .. old) end
return reply

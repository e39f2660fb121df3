-- For the scripts that read a job's submitted requests. Each has fields KIND:ID in one hash, and
-- while it runs, a request like any client's, whose id is in `open:ID`.
local RESULTS = {'input', 'counts', 'seconds', 'statistics', 'progress', 'incumbent', 'lower-bound', 'answer'}
local ENDED = {done = true, cancelled = true, failed = true}

-- Another program may have written something that holds no request.
if call('EXISTS', submitted) == 1 and call('TYPE', submitted).ok ~= 'hash' then is_stray(submitted) end

local function field(kind, id) return call('HGET', submitted, kind .. ':' .. id) end

local function set_field(kind, id, value) call('HSET', submitted, kind .. ':' .. id, value) end

local function drop_fields(kinds, id)
  for _, kind in ipairs(kinds) do call('HDEL', submitted, kind .. ':' .. id) end
end

-- In the order of their `number`, or of another field. Those that have none yet come last.
local function submitted_ids(order)
  local ids, numbers = {}, {}
  for _, name in ipairs(call('HKEYS', submitted)) do
    local id = string.match(name, '^request:(.+)')
    if id then ids[#ids + 1], numbers[id] = id, tonumber(field(order or 'number', id) or '') or 2^53 end
  end
  table.sort(ids, function(a, b) return numbers[a] < numbers[b] end)
  return ids
end

-- A refutation of no more input whose core is among the assumptions, or else the latest model.
-- Takes assumptions, size:number.
return_if(closed_refusal())
local known = prefix .. 'known'
if not get('entries:known') then return {'ok'} end

local assumed
local function is_assumed(literals)
  if not assumed then
    assumed = {}
    for at = 1, #assumptions, 4 do assumed[string.sub(assumptions, at, at + 3)] = true end
  end
  for at = 1, #literals, 4 do
    if not assumed[string.sub(literals, at, at + 3)] then return false end
  end
  return true
end

local found = 'model'
for _, name in ipairs(extend({'refutation'}, assumptions ~= '' and words(call('HGET', known, 'cores')) or {})) do
  local stored = call('HMGET', known, 'size:' .. name, 'literals:' .. name)
  if stored[1] and tonumber(stored[1]) <= size and is_assumed(stored[2]) then
    found = name
    break
  end
end
if call('HEXISTS', known, 'answer:' .. found) == 0 then return {'ok'} end
return extend({'ok'}, call('HMGET', known, 'answer:' .. found, 'positions:' .. found, 'literals:' .. found))

-- Adds a part of one solver's proof. Returns 0 if the server has lost anything that it rests on.
-- Takes log, payload, checksum, author, part:number, cubes, seen:number.
return_if(lease_refusal() or race_refusal())
local request = prefix .. fence

local last = tonumber(call('HGET', request, 'lemmas:' .. author) or 0)
if last + 1 < part or number('entries:' .. cubes) < seen then return {'ok', 0} end
if last < part then
  append(log, payload, checksum)
  call('HSET', request, 'lemmas:' .. author, part)
end
return {'ok', 1}

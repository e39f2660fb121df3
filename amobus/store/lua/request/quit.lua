-- A strategy has no answer. Returns whether it has won all the same, by a part of its proof, and
-- which of the others have quit too.
-- Takes others:list.
return_if(lease_refusal() or race_refusal())
local request = prefix .. fence
call('HSETNX', request, 'quit:' .. task, 1)
local quitters = {}
for _, other in ipairs(others) do
  if call('HEXISTS', request, 'quit:' .. other) == 1 then quitters[#quitters + 1] = other end
end
return {'ok', call('HEXISTS', request, 'winner'), quitters}

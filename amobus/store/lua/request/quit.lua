-- A strategy has no answer. Returns whether it has won all the same, by a part of its proof, and
-- which of the strategies that it names have quit too.
local request, strategy = prefix .. ARGV[2], ARGV[3]
local refused = lease_refusal()
if refused then return refused end
local winner = call('HGET', request, 'winner')
if (winner and winner ~= strategy) or call('HEXISTS', request, 'answered') == 1 then return {'superseded'} end

call('HSETNX', request, 'quit:' .. strategy, 1)
local quitters = {}
for i = 5, #ARGV do
  if call('HEXISTS', request, 'quit:' .. ARGV[i]) == 1 then quitters[#quitters + 1] = ARGV[i] end
end
return {'ok', winner and 1 or 0, quitters}

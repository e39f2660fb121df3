-- Notes the last variable of a shard up to a position. Returns the job's last variable, and the
-- entries that nobody has counted in it.
-- Takes last:number, shard, position:number.
local shards = fields_after('entries:input:')
return_if(refusal() or shard_refusal(shards))
note_variables(last)
position = math.min(position, number('entries:input:' .. shard))
if position > number('counted:' .. shard) then call('HSET', job, 'counted:' .. shard, position) end
local uncounted = {}
for _, shard in ipairs(shards) do
  local counted, entries = number('counted:' .. shard), number('entries:input:' .. shard)
  if counted < entries then uncounted[#uncounted + 1] = {tonumber(shard), counted, entries} end
end
return {'ok', number('variables'), uncounted}

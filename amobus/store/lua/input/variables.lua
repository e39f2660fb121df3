-- Takes a last variable, and optionally the shard and the position up to which that holds.
-- Returns the job's last variable, and the entries that nobody has counted in it.
local shards = fields_after('entries:input:')
local refused = refusal() or shard_refusal(shards)
if refused then return refused end
note_variables(ARGV[2])
if ARGV[3] then
  local counted = 'counted:' .. ARGV[3]
  local position = math.min(tonumber(ARGV[4]), number('entries:input:' .. ARGV[3]))
  if position > number(counted) then call('HSET', job, counted, position) end
end
local uncounted = {}
for _, shard in ipairs(shards) do
  local counted, entries = number('counted:' .. shard), number('entries:input:' .. shard)
  if counted < entries then uncounted[#uncounted + 1] = {tonumber(shard), counted, entries} end
end
return {'ok', number('variables'), uncounted}

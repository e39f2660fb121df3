local id, payload, life, despite_uploads = ARGV[2], ARGV[3], ARGV[4], ARGV[5] == '1'
local producer, sequence = 'producer:' .. ARGV[6], tonumber(ARGV[7])
local request = prefix .. 'request:' .. id
local refused = refusal()
if refused then return refused end

if redis.call('EXISTS', request) == 0 then
  if number(producer) < sequence then return fail('the server lost input that it had accepted') end
  if not despite_uploads and #fields_after('upload:') > 0 then return {'ok'} end
  local shards = fields_after('entries:input:')
  for _, shard in ipairs(shards) do
    local held, written = redis.call('XLEN', prefix .. 'input:' .. shard), number('entries:input:' .. shard)
    if held ~= written then
      return fail('entries were lost: input:' .. shard .. ' holds ' .. held .. ' of the ' .. written .. ' written')
    end
  end
  for _, shard in ipairs(shards) do
    local position = get('entries:input:' .. shard) .. ' ' .. (get('checksum:input:' .. shard) or 0)
    redis.call('HSET', request, 'position:' .. shard, position)
  end
  redis.call('HSET', request, 'message', payload)
  redis.call('PEXPIRE', request, life)
  redis.call('HSET', job, 'request:' .. id, 1)
end
return {'ok', redis.call('HGETALL', request), get('warm') or ''}

local id, payload, life, silence_limit = ARGV[2], ARGV[3], ARGV[4], tonumber(ARGV[5])
local producer, sequence = 'producer:' .. ARGV[6], tonumber(ARGV[7])
local request = prefix .. 'request:' .. id
local refused = refusal()
if refused then return refused end

if redis.call('EXISTS', request) == 0 then
  refused = loss_refusal(producer, sequence)
  if refused then return refused end
  local uploads = fields_after('upload:')
  for _, upload in ipairs(uploads) do
    local last_heard, file_name = string.match(get('upload:' .. upload), '(%d+) (.*)')
    if now() - tonumber(last_heard) > silence_limit then return {'ok', 'abandoned', file_name} end
  end
  if #uploads > 0 then
    -- New uploads hold back while the caller keeps asking, so that it gets its turn.
    redis.call('HSET', job, 'pause', string.format('%.0f', now() + 250))
    return {'ok', 'uploading'}
  end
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
return {'ok', 'open', redis.call('HGETALL', request), get('warm') or ''}

-- A lane as of one instant, so that no request can open behind the head unseen.
local shard, lane, consumed = ARGV[5], ARGV[6], tonumber(ARGV[7])
local refused = lease_refusal()
if refused then return refused end
if consumed > number('consumed:' .. lane) then redis.call('HSET', job, 'consumed:' .. lane, consumed) end
local head = (get('entries:input:' .. shard) or 0) .. ' ' .. (get('checksum:input:' .. shard) or 0)
return {'ok', head, stops(shard), number('wanted:' .. lane), number('entries:covers:' .. lane)}

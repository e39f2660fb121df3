local producer, sequence, shard, detector = 'producer:' .. ARGV[2], tonumber(ARGV[3]), ARGV[4], ARGV[5]
local backlog_limit, upload, file_name, payload, checksum = tonumber(ARGV[6]), ARGV[7], ARGV[8], ARGV[9], ARGV[10]
local refused = refusal() or loss_refusal(producer, sequence - 1)
if refused then return refused end

if number(producer) >= sequence then return {'ok', 1} end
if upload ~= '' and not get('upload:' .. upload) and number('pause') > now() then return {'ok', 0} end
if upload ~= '' then redis.call('HSET', job, 'upload:' .. upload, string.format('%.0f ', now()) .. file_name) end
local backlog = number('entries:input:' .. shard) - number('consumed:' .. shard .. ':' .. detector)
if detector ~= '' and backlog >= backlog_limit then return {'ok', 0} end

append('input:' .. shard, payload, checksum)
redis.call('HSET', job, producer, sequence)
redis.call('HINCRBY', job, 'mutexes', ARGV[11])
redis.call('HINCRBY', job, 'clauses', ARGV[12])
redis.call('HINCRBY', job, 'groups', ARGV[13])
return {'ok', 1}

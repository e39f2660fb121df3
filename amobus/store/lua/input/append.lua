local producer, sequence, shard, detector = 'producer:' .. ARGV[2], tonumber(ARGV[3]), ARGV[4], ARGV[5]
local backlog_limit, upload, file_name, payload, checksum = tonumber(ARGV[6]), ARGV[7], ARGV[8], ARGV[9], ARGV[10]
local refused = refusal() or loss_refusal(producer, sequence - 1) or note_use()
if refused then return refused end

local accepted = number(producer) >= sequence
if not accepted then
  if upload ~= '' and not get('upload:' .. upload) and number('pause') > milliseconds() then return {'ok', 0} end
  local backlog = number('entries:input:' .. shard) - number('consumed:' .. shard .. ':' .. detector)
  accepted = detector == '' or backlog < backlog_limit
  if accepted then
    local before = number('entries:input:' .. shard)
    append('input:' .. shard, payload, checksum)
    note_variables(ARGV[14])
    if number('counted:' .. shard) == before then call('HINCRBY', job, 'counted:' .. shard, 1) end
    call('HINCRBY', job, 'mutexes', ARGV[11])
    call('HINCRBY', job, 'clauses', ARGV[12])
    call('HINCRBY', job, 'groups', ARGV[13])
  end
  if upload ~= '' then call('HSET', job, 'upload:' .. upload, string.format('%.0f ', milliseconds()) .. file_name) end
end
-- A retry writes this too, since WAIT speaks only of the writes of its own connection.
if accepted then call('HSET', job, producer, math.max(sequence, number(producer))) end
return {'ok', accepted and 1 or 0}

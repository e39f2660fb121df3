-- Takes producer, sequence:number, shard, detector, backlog_limit:number, upload, file_name.
-- Takes payload, checksum, mutexes, clauses, groups, bounds:number, soft:number, variables:number.
local refused = refusal() or loss_refusal(producer, sequence - 1) or note_use()
if refused then return refused end

local accepted = number('producer:' .. producer) >= sequence
if not accepted then
  if upload ~= '' and not get('upload:' .. upload) and number('pause') > milliseconds() then return {'ok', 0} end
  local backlog = number('entries:input:' .. shard) - number('consumed:' .. shard .. ':' .. detector)
  accepted = detector == '' or backlog < backlog_limit
  if accepted then
    local before = number('entries:input:' .. shard)
    append('input:' .. shard, payload, checksum)
    note_variables(variables)
    if number('counted:' .. shard) == before then call('HINCRBY', job, 'counted:' .. shard, 1) end
    call('HINCRBY', job, 'mutexes', mutexes)
    call('HINCRBY', job, 'clauses', clauses)
    call('HINCRBY', job, 'groups', groups)
    if bounds > 0 then call('HINCRBY', job, 'bounds', bounds) end
    if soft > 0 then call('HINCRBY', job, 'soft', soft) end
  end
  if upload ~= '' then stamp_upload(upload, milliseconds(), file_name) end
end
-- A retry writes this too, since WAIT speaks only of the writes of its own connection.
if accepted then call('HSET', job, 'producer:' .. producer, math.max(sequence, number('producer:' .. producer))) end
return {'ok', accepted and 1 or 0}

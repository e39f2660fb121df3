-- Returns 'accepted', or why not yet. `checked_run` is the server run whose settings the caller has
-- read, or empty if the job ends with the caller.
-- Takes producer, sequence:number, shard, detector, backlog_limit:number, upload, tag, owner.
-- Takes checked_run, is_durable:flag.
-- Takes payload, checksum, mutexes, clauses, groups, bounds:number, soft:number, variables:number.
return_if(refusal() or upload_refusal(upload, tag, owner) or loss_refusal(producer, sequence - 1) or note_use())
if get('tag:' .. upload) == tag then stamp_upload(upload, milliseconds()) end

if checked_run ~= '' then
  local run = server_run()
  if not run or run.id ~= checked_run then return {'ok', 'another run'} end
  has_run_ended(run)
  if not run.has_replica and get('history') then
    -- A primary has a new history an hour after its last replica has gone, and after a restart.
    local has_restarted = not run.inherited and run.seconds < 3600
    if has_restarted or get('history') == run.history then return {'ok', 'no replica'} end
    call('HDEL', job, 'history')
  end
  if not is_durable and call('HSETNX', job, 'run', run.id) == 1 then call('HSET', job, 'saving', 1) end
  if get('saving') then return {'ok', 'run noted'} end
end

if number('producer:' .. producer) < sequence then
  local log, lane = 'input:' .. shard, shard .. ':' .. detector
  local before, is_read = number('entries:' .. log), detector ~= '' and not get('crashed:clusterer:' .. lane)
  if is_read and before - number('consumed:' .. lane) >= backlog_limit then return {'ok', 'backlog'} end
  append(log, payload, checksum, unpack(tag ~= '' and {'upload', tag} or {}))
  note_variables(variables)
  if number('counted:' .. shard) == before then call('HINCRBY', job, 'counted:' .. shard, 1) end
  call('HINCRBY', job, 'mutexes', mutexes)
  call('HINCRBY', job, 'clauses', clauses)
  call('HINCRBY', job, 'groups', groups)
  if bounds > 0 then call('HINCRBY', job, 'bounds', bounds) end
  if soft > 0 then call('HINCRBY', job, 'soft', soft) end
end
-- A retry writes this too, since WAIT speaks only of the writes of its own connection.
call('HSET', job, 'producer:' .. producer, math.max(sequence, number('producer:' .. producer)))
return {'ok', 'accepted'}

-- Precedes every script on a job. KEYS[1] is the job's hash. The caller gives the id that it
-- knows it by, since a job deleted and made again under its name is another job. A worker also
-- gives its lease: the hash that holds the fence, its task and its token.
-- A script returns {'ok', ...}, or {'gone'}, {'failed', reason}, {'refused', reason} or {'superseded'}.
-- Takes job_id, fence, task, token.
local job = KEYS[1]
local prefix = string.sub(job, 1, -4)
local submitted = prefix .. 'submitted'

local function get(field) return call('HGET', job, field) end
local function number(field) return tonumber(get(field) or 0) end

local function keys_of(names, start)
  local keys = {}
  for i, name in ipairs(names) do keys[i] = prefix .. (start or '') .. name end
  return keys
end

local function words(text)
  local found = {}
  for word in string.gmatch(text or '', '%S+') do found[#found + 1] = word end
  return found
end

-- The rest of each field name that has this start. This takes time in proportion to the shards,
-- so a script that runs for each shard reads the lists `requests` and `logs:LANE` instead.
local field_names
local function fields_after(start)
  field_names = field_names or call('HKEYS', job)
  local found = {}
  for _, field in ipairs(field_names) do
    if string.find(field, start, 1, true) == 1 then found[#found + 1] = string.sub(field, #start + 1) end
  end
  return found
end

local function refusal()
  if get('id') ~= job_id then return {'gone'} end
  local failure = get('failure')
  if failure then return {'failed', failure} end
end

local function fail(reason)
  call('HSETNX', job, 'failure', reason)
  return refusal()
end

-- Fails the job if it holds fewer of a producer's messages than the producer was told.
local function loss_refusal(producer, acknowledged)
  if number('producer:' .. producer) < acknowledged then return fail('the server lost input that it had accepted') end
end

local function lease_refusal()
  local refused = refusal()
  if refused then return refused end
  if call('HGET', prefix .. fence, 'fence:' .. task) ~= token then return {'superseded'} end
end

-- For whoever knows a request, with or without a lease.
local function closed_refusal()
  return refusal() or (call('EXISTS', prefix .. fence) == 0 and {'superseded'} or nil)
end

-- For a key that the job does not list: removes what an earlier job of its name may have left there.
local function is_stray(key) return call('UNLINK', key) == 1 end

-- For a solver worker, whose fence is in its request. The first part of a proof wins the race.
local function race_refusal()
  local winner = call('HGET', prefix .. fence, 'winner')
  if (winner and winner ~= task) or call('HEXISTS', prefix .. fence, 'answered') == 1 then return {'superseded'} end
end

-- An upload's field has when its producer was last heard, and its name.
local function upload_state(upload)
  local heard, name = string.match(get('upload:' .. upload), '(%d+) (.*)')
  return tonumber(heard), name
end

local function stamp_upload(upload, moment)
  call('HSET', job, 'upload:' .. upload, string.format('%.0f ', moment) .. select(2, upload_state(upload)))
end

-- Under a name that no other has, since that is what `withdraw` takes.
local function list_upload(upload, name, tag)
  local taken, unique, copies = {}, name, 1
  for _, other in ipairs(fields_after('upload:')) do taken[select(2, upload_state(other))] = true end
  while taken[unique] do copies = copies + 1; unique = name .. ' (' .. copies .. ')' end
  call('HSET', job, 'upload:' .. upload, '0 ' .. unique, 'tag:' .. upload, tag)
end

local function unlist_upload(upload)
  for _, kind in ipairs({'upload:', 'tag:', 'owner:', 'soft-ids:', 'broken:'}) do call('HDEL', job, kind .. upload) end
end

-- Producers of the same hard clauses share an upload, but soft ones have one owner.
local function upload_refusal(upload, tag, owner)
  if get('stopped:' .. tag) then return {'refused', 'this upload was withdrawn'} end
  if owner ~= '' and get('owner:' .. upload) ~= owner then
    return {'refused', 'this upload fell silent, and another producer of the same file took it over'}
  end
end

-- This server process, or nothing if the user may not ask.
local function server_run()
  local report = server_report()
  local function value(name) return string.match(report, '\n' .. name .. ':(%w+)') end
  return report and {
    id = value('run_id'),
    seconds = tonumber(value('uptime_in_seconds')),
    history = value('master_replid'),
    inherited = value('total_net_repl_input_bytes') ~= '0' and value('master_replid2'),
    has_replica = string.find(report, 'state=online', 1, true),
  }
end

-- Whether the run that took input before it was on disk has ended. A promoted replica carries it on.
local function has_run_ended(run)
  if get('run') and get('run') ~= run.id then
    if not run.inherited or run.inherited ~= get('history') then return true end
    call('HSET', job, 'run', run.id)
  end
  if run.has_replica and get('history') ~= run.history then call('HSET', job, 'history', run.history) end
  return false
end

local function may_have_lost_input()
  if not get('run') then return false end
  local run = server_run()
  if not run then error('this job needs INFO, to see whether the server has lost input: allow it') end
  return has_run_ended(run)
end

local function expire_with(key, owner)
  local life = call('PTTL', owner) -- 0 in its last millisecond, and -1 if it never expires.
  if life ~= -1 then call('PEXPIRE', key, math.max(life, 1)) end
end

-- Those that last as long as its hash.
local function job_keys() return extend({submitted}, keys_of(fields_after('entries:'))) end

-- Every key of the job expires in this many milliseconds, unless a submitted request is pending.
-- Like `undeclared`, it may return a reply.
local function expire_in(life)
  local keys, is_held = job_keys(), get('pending')
  local missing = undeclared(keys)
  if missing then return missing end
  for _, key in ipairs(extend({job}, keys)) do
    if is_held then call('PERSIST', key) else call('PEXPIRE', key, string.format('%.0f', life)) end
  end
end

-- A use starts the job's lifetime anew. That touches every shard, so a tenth more is given at once.
local function note_use()
  local life = number('life')
  if life > 0 and not get('pending') and call('PTTL', job) < life then return expire_in(1.1 * life) end
end

-- Further fields of the entry may follow.
local function append(log, payload, checksum, ...)
  local position = number('entries:' .. log) + 1
  call('XADD', prefix .. log, string.format('0-%d', position), 'message', payload, ...)
  call('HINCRBY', job, 'entries:' .. log, 1)
  call('HINCRBY', job, 'checksum:' .. log, checksum)
  expire_with(prefix .. log, job)
end

local function note_variables(last)
  if last > number('variables') then call('HSET', job, 'variables', last) end
end

-- Fails the job unless its readers would find all these shards, each under one name.
local function shard_refusal(shards)
  for _, shard in ipairs(shards) do
    if shard ~= '0' and not string.match(shard, '^[1-9]%d*$') then
      return fail('the shard of input:' .. shard .. ' is no plain number, such as 0 or 17')
    end
  end
end

-- As "ENTRIES CHECKSUM".
local function end_of(log) return (get('entries:' .. log) or 0) .. ' ' .. (get('checksum:' .. log) or 0) end

local function entries_at(position) return tonumber(string.match(position, '%d+')) end

local function request_keys(ids) return extend(keys_of(ids, 'request:'), keys_of(ids, 'result:')) end

local function drop_request(id)
  local listed = ' ' .. (get('requests') or '') .. ' '
  local from, to = string.find(listed, ' ' .. id .. ' ', 1, true)
  if from then call('HSET', job, 'requests', string.sub(string.sub(listed, 1, from) .. string.sub(listed, to + 1), 2, -2)) end
  call('HDEL', job, 'request:' .. id)
  for _, key in ipairs(request_keys({id})) do call('UNLINK', key) end
end

-- Where each of these requests stands in a shard, and those of them that have expired.
local function stops(ids, shard)
  local positions, expired = {}, {}
  for _, id in ipairs(ids) do
    local request = prefix .. 'request:' .. id
    if call('EXISTS', request) == 0 then expired[#expired + 1] = id end
    positions[#positions + 1] = call('HGET', request, 'position:' .. shard) or nil
  end
  return positions, expired
end

-- A lane's logs of events and batches. A stored job may have covers and no such list.
local function lane_logs(lane)
  local listed, logs = get('logs:' .. lane), {}
  if listed or not get('entries:covers:' .. lane) then return words(listed) end
  for _, start in ipairs({'events:' .. lane .. ':', 'batches:' .. lane .. ':'}) do
    for _, rest in ipairs(fields_after('entries:' .. start)) do logs[#logs + 1] = start .. rest end
  end
  return logs
end

local function lane_of(log) return string.match(log, '^%a+:([^:]*:?[^:]*)') end

local function open_log(log)
  local logs = lane_logs(lane_of(log))
  for _, listed in ipairs(logs) do
    if listed == log then return end
  end
  call('HSET', job, 'logs:' .. lane_of(log), table.concat(extend(logs, {log}), ' '))
  call('HSETNX', job, 'entries:' .. log, 0)
end

local function drop_log(log)
  call('HDEL', job, 'entries:' .. log, 'checksum:' .. log)
  call('UNLINK', prefix .. log)
end

local function edition_of(log) return string.match(log, '^%a+:[^:]*:[^:]*:([^:]*)') end

-- The logs that workers made from the input.
local function derived_logs()
  local logs = {}
  for _, log in ipairs(fields_after('entries:')) do
    if not string.find(log, '^input:') then logs[#logs + 1] = log end
  end
  return logs
end

-- Its tasks lose their fences, and under a new revision workers use nothing that they have cached.
local function drop_derived()
  for _, start in ipairs({'consumed:', 'wanted:', 'fence:', 'attempts:', 'crashed:', 'logs:', 'kept:'}) do
    for _, rest in ipairs(fields_after(start)) do call('HDEL', job, start .. rest) end
  end
  call('HDEL', job, 'questions', 'best', 'verdict', 'refuted', 'warm', 'learnt:bytes')
  call('HINCRBY', job, 'revision', 1)
  for _, log in ipairs(derived_logs()) do drop_log(log) end
end

-- Passes a message to a request's client. A submitted one has none, and keeps the latest of each kind.
local function send_result(request, result, kind, payload)
  local id = call('HGET', request, 'submitted')
  if id then
    call('HSET', submitted, kind .. ':' .. id, payload)
  else
    call('XADD', result, '*', 'message', payload)
    expire_with(result, request)
  end
end

local function fail_request(request, reason)
  if call('EXISTS', request) == 1 and call('HSETNX', request, 'answered', 1) == 1 then
    call('HSET', request, 'failure', reason)
  end
end

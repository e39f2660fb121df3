-- For the scripts that move submitted requests on: one of them, or with no `only` all.
-- Includes request/opening.
-- Includes submitted/fields.
-- Takes only, salt, most:number, most_bytes:number, at_once:number.
local HOLD_MILLISECONDS = 5000 -- Longer than from one sweep to the next.

local function request_of(id) return field('open', id) or 's' .. digest(salt .. id) end

local function is_open(id) return call('EXISTS', prefix .. 'request:' .. request_of(id)) == 1 end

local function is_pending(id) return not ENDED[field('state', id) or ''] end

local function pending_ids()
  local ids = {}
  for _, id in ipairs(only == '' and submitted_ids() or {only}) do
    if field('request', id) and is_pending(id) then ids[#ids + 1] = id end
  end
  return ids
end

-- A reply, unless all keys that `advance` may need for these are declared.
local function keys_refusal(ids)
  local requests = {}
  for i, id in ipairs(ids) do requests[i] = request_of(id) end
  return undeclared(extend(request_keys(requests), number('life') > 0 and job_keys() or {}))
end

local function open(id)
  local own, entries = request_of(id), {}
  local request = open_request(own, field('request', id))
  call('HSET', request, 'submitted', id)
  for _, shard in ipairs(fields_after('entries:input:')) do
    entries[#entries + 1] = shard .. ':' .. get('entries:input:' .. shard)
  end
  set_field('open', id, own)
  set_field('input', id, table.concat(entries, ' '))
  set_field('counts', id, call('HGET', request, 'counts'))
  call('HDEL', job, 'pause')
end

local function close(id, state, failure)
  local opened = call('HGET', prefix .. 'request:' .. request_of(id), 'opened')
  set_field('state', id, state)
  set_field('ended', id, call('HINCRBY', submitted, 'last', 1))
  if failure then set_field('failure', id, failure) end
  if opened then set_field('seconds', id, string.format('%.3f', math.max(0, milliseconds() - opened) / 1000)) end
  if field('open', id) then drop_request(field('open', id)) end
  drop_fields({'open'}, id)
end

-- How it has ended, and why if it has failed. Nothing if it goes on.
local function ending(id, obstacle)
  if call('HEXISTS', submitted, 'answer:' .. id) == 1 then return 'done' end
  if field('cancel', id) then return 'cancelled' end
  if get('failure') then return 'failed', 'its job failed: ' .. get('failure') end
  local failure = call('HGET', prefix .. 'request:' .. request_of(id), 'failure')
  if failure then return 'failed', failure end
  if obstacle[2] == 'abandoned' and not is_open(id) then
    return 'failed', 'its job held only a part of ' .. obstacle[3]
  end
end

-- Drops those that ended first, down to the limits. A job with a pending one does not expire.
local function keep_within_limits()
  local count, bytes, has_pending, ids = 0, 0, false, submitted_ids('ended')
  for i = #ids, 1, -1 do
    if is_pending(ids[i]) then
      has_pending = true
    else
      count = count + 1
      for _, kind in ipairs({'request:', 'incumbent:', 'answer:'}) do
        bytes = bytes + call('HSTRLEN', submitted, kind .. ids[i])
      end
      if count > most or (count > 1 and bytes > most_bytes) then
        drop_fields(extend({'request', 'number', 'ended', 'state', 'cancel', 'failure'}, RESULTS), ids[i])
      end
    end
  end
  if has_pending then call('HSET', job, 'pending', 1) else call('HDEL', job, 'pending') end
  if number('life') > 0 then expire_in(1.1 * number('life')) end
end

-- The first few that are open. For one request's sake, those that run are not called again.
local function due_requests()
  local due, count = {}, 0
  for _, id in ipairs(submitted_ids()) do
    if count == at_once then break end
    local request = field('open', id)
    count = count + (request and 1 or 0)
    if request and (only == '' or field('state', id) == 'waiting') then due[#due + 1] = request end
  end
  return due
end

-- Opens and ends whichever of these are due. Returns those whose turn it is, and if any is pending.
local function advance(ids)
  local obstacle, has_changed = {}, false
  return_if(keys_refusal(ids))
  for _, id in ipairs(ids) do
    if not (is_open(id) or ending(id, obstacle)) then
      obstacle = input_refusal() or {}
      break
    end
  end
  if obstacle[1] == 'declare' then return obstacle end

  for _, id in ipairs(ids) do
    if not field('number', id) then
      set_field('number', id, call('HINCRBY', submitted, 'last', 1))
      set_field('state', id, 'waiting')
      has_changed = true
    end
    local state, failure = ending(id, obstacle)
    if state then
      close(id, state, failure)
      has_changed = true
    elseif not is_open(id) then
      if obstacle[1] then hold_new_uploads(HOLD_MILLISECONDS) else open(id) end
    end
  end
  if has_changed then keep_within_limits() end
  return {'ok', due_requests(), number('pending')}
end

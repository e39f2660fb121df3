-- Precedes every script on a job. KEYS[1] is the job's hash, and ARGV[1] the id that the
-- caller knows it by: a job deleted and made again under its name is another job.
-- A script returns {'ok', ...}, or {'gone'}, {'failed', reason} or {'superseded'}.
local job = KEYS[1]
local prefix = string.sub(job, 1, -4)

local function get(field) return redis.call('HGET', job, field) end
local function number(field) return tonumber(get(field) or 0) end

local function now()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

-- The rest of each field name that has this start.
local function fields_after(start)
  local found = {}
  for _, field in ipairs(redis.call('HKEYS', job)) do
    if string.sub(field, 1, #start) == start then found[#found + 1] = string.sub(field, #start + 1) end
  end
  return found
end

local function refusal()
  if get('id') ~= ARGV[1] then return {'gone'} end
  local failure = get('failure')
  if failure then return {'failed', failure} end
end

local function fail(reason)
  redis.call('HSETNX', job, 'failure', reason)
  return refusal()
end

-- Fails the job if it holds fewer of a producer's messages than the producer was told.
local function loss_refusal(producer, acknowledged)
  if number(producer) < acknowledged then return fail('the server lost input that it had accepted') end
end

-- For a worker's scripts, ARGV[2..4] are its lease: the fence's hash, its task and its token.
local function lease_refusal()
  local refused = refusal()
  if refused then return refused end
  if redis.call('HGET', prefix .. ARGV[2], 'fence:' .. ARGV[3]) ~= ARGV[4] then return {'superseded'} end
end

local function expire_with(key, owner)
  local life = redis.call('PTTL', owner)
  if life > 0 then redis.call('PEXPIRE', key, life) end
end

local function append(log, payload, checksum)
  local position = redis.call('HINCRBY', job, 'entries:' .. log, 1)
  redis.call('HINCRBY', job, 'checksum:' .. log, checksum)
  redis.call('XADD', prefix .. log, '0-' .. position, 'message', payload)
  expire_with(prefix .. log, job)
  return position
end

local function drop_request(id)
  redis.call('UNLINK', prefix .. 'request:' .. id, prefix .. 'result:' .. id)
  redis.call('HDEL', job, 'request:' .. id)
end

-- Where each open request stands in a shard, as "ENTRIES CHECKSUM".
local function stops(shard)
  local found = {}
  for _, id in ipairs(fields_after('request:')) do
    local request = prefix .. 'request:' .. id
    if redis.call('EXISTS', request) == 0 then drop_request(id) end
    found[#found + 1] = redis.call('HGET', request, 'position:' .. shard) or nil
  end
  return found
end

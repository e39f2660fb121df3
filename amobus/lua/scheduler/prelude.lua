-- Precedes every script on a stage's scheduler. KEYS[1] is the stage's shared queue.
local queue = KEYS[1]
local prefix = string.sub(queue, 1, -6)
local alive, slots, leases, rung = prefix .. 'alive', prefix .. 'slots', prefix .. 'leases', prefix .. 'rung'
local group = 'workers'
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local function inbox(worker) return prefix .. 'inbox:' .. worker end
local function held(worker) return prefix .. 'held:' .. worker end
local function running(worker) return prefix .. 'running:' .. worker end

local function is_alive(worker)
  return worker and tonumber(redis.call('ZSCORE', alive, worker) or 0) > now
end

local function route(ticket, preferred)
  local worker = redis.call('HGET', leases, ticket)
  if not is_alive(worker) then worker = preferred end
  redis.call('XADD', is_alive(worker) and inbox(worker) or queue, '*', 'ticket', ticket)
end

local function release(worker, ticket)
  redis.call('HDEL', held(worker), ticket)
  if redis.call('HGET', leases, ticket) == worker then redis.call('HDEL', leases, ticket) end
end

local function requeue(entries)
  for _, entry in ipairs(entries) do route(entry[2][2]) end
end

-- Hands back all that a worker held or was sent, and forgets the worker.
local function reap(worker)
  redis.call('ZREM', alive, worker)
  redis.call('HDEL', slots, worker)
  for _, ticket in ipairs(redis.call('HKEYS', held(worker))) do release(worker, ticket) end
  for _, ticket in ipairs(redis.call('SMEMBERS', running(worker))) do route(ticket) end
  requeue(redis.call('XRANGE', inbox(worker), '-', '+'))
  for _, pending in ipairs(redis.call('XPENDING', queue, group, '-', '+', 1000000, worker)) do
    requeue(redis.call('XRANGE', queue, pending[1], pending[1]))
    redis.call('XDEL', queue, pending[1])
  end
  redis.call('XGROUP', 'DELCONSUMER', queue, group, worker)
  redis.call('DEL', inbox(worker), running(worker))
end

-- Precedes every script on a stage's scheduler. KEYS[1] is the stage's shared queue.
-- Takes worker.
local queue = KEYS[1]
local prefix = string.sub(queue, 1, -6)
local alive, slots, leases, rung = prefix .. 'alive', prefix .. 'slots', prefix .. 'leases', prefix .. 'rung'
local protocols, group = prefix .. 'protocols', 'workers'
local now = milliseconds()

local function inbox(worker) return prefix .. 'inbox:' .. worker end
local function held(worker) return prefix .. 'held:' .. worker end
local function running(worker) return prefix .. 'running:' .. worker end

local function is_alive(worker)
  return worker and tonumber(call('ZSCORE', alive, worker) or 0) > now
end

local function destination(ticket, preferred)
  local worker = call('HGET', leases, ticket)
  if not is_alive(worker) then worker = preferred end
  return is_alive(worker) and inbox(worker) or queue
end

local function route(ticket, preferred) call('XADD', destination(ticket, preferred), '*', 'ticket', ticket) end

-- The keys of these workers and of all known ones, any of whom may be sent a ticket.
local function everyones_keys(workers)
  local keys = {}
  for _, worker in ipairs(extend(call('ZRANGE', alive, 0, -1), workers)) do
    extend(keys, {inbox(worker), held(worker), running(worker)})
  end
  return keys
end

local function ensure_group(stream) pcall(call, 'XGROUP', 'CREATE', stream, group, '0', 'MKSTREAM') end

local function release(worker, ticket)
  call('HDEL', held(worker), ticket)
  if call('HGET', leases, ticket) == worker then call('HDEL', leases, ticket) end
end

local function requeue(entries)
  for _, entry in ipairs(entries) do route(entry[2][2]) end
end

-- Hands back all that a worker held or was sent, and forgets the worker.
local function reap(worker)
  call('ZREM', alive, worker)
  call('HDEL', slots, worker)
  call('HDEL', protocols, worker)
  for _, ticket in ipairs(call('HKEYS', held(worker))) do release(worker, ticket) end
  for _, ticket in ipairs(call('SMEMBERS', running(worker))) do route(ticket) end
  requeue(call('XRANGE', inbox(worker), '-', '+'))
  for _, pending in ipairs(call('XPENDING', queue, group, '-', '+', 1000000, worker)) do
    requeue(call('XRANGE', queue, pending[1], pending[1]))
    call('XDEL', queue, pending[1])
  end
  call('XGROUP', 'DELCONSUMER', queue, group, worker)
  call('DEL', inbox(worker))
  call('DEL', running(worker))
end

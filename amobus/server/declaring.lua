-- Precedes every script. While a cluster moves a slot, it refuses a script up front unless all
-- the declared keys are on one node. But a command on any other key, or on one that the script
-- has just removed, fails half way, and nothing is rolled back. So a script
--   * touches only keys in KEYS, through `call`;
--   * asks for the keys that its caller could not know, through `undeclared`, before it writes;
--   * counts an entry only after adding it, and removes a key last.
local declared = {}
for _, key in ipairs(KEYS) do declared[key] = true end

local function call(command, ...)
  local key = select((command == 'XGROUP' or command == 'XINFO') and 2 or 1, ...)
  if not declared[key] then error(command .. ' on the undeclared key ' .. key) end
  return redis.call(command, ...)
end

-- Nothing if these keys are declared. Else the reply on which the caller runs it again with them.
local function undeclared(keys)
  local missing, seen = {}, {}
  for _, key in ipairs(keys) do
    if not (declared[key] or seen[key]) then missing[#missing + 1], seen[key] = key, true end
  end
  if #missing > 0 then return {'declare', missing} end
end

local function microseconds()
  local time = redis.call('TIME')
  return time[1] * 1000000.0 + time[2]
end

local function milliseconds() return math.floor(microseconds() / 1000) end

local function server_report()
  local report = redis.pcall('INFO', 'server', 'replication', 'stats')
  return type(report) == 'string' and report
end

local function digest(text) return string.sub(redis.sha1hex(text), 1, 16) end

local function extend(list, more)
  for _, item in ipairs(more) do list[#list + 1] = item end
  return list
end

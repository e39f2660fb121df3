-- Each of a lane's logs of batches that is shorter than its log of events, with both lengths.
-- Takes lane.
local refused = lease_refusal()
if refused then return refused end

local function owed(logs)
  local found = {}
  for _, log in ipairs(logs) do
    local entries, events = number('entries:' .. log), number('entries:events:' .. lane .. ':' .. edition_of(log))
    if entries < events then found[#found + 1] = {log, entries, events} end
  end
  return found
end

local found = owed(lane_logs(lane))
if #found == 0 then
  -- A client of an earlier release does not list the log that it wants.
  local logs = search_logs(lane)
  call('HSET', job, 'logs:' .. lane, table.concat(logs, ' '))
  found = owed(logs)
end
return {'ok', found}

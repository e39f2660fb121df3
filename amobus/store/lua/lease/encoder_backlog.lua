-- Each of a lane's logs of batches that is shorter than its log of events, with both lengths.
-- Takes lane.
local refused = lease_refusal()
if refused then return refused end

local owed = {}
for _, log in ipairs(lane_logs(lane)) do
  local entries, events = number('entries:' .. log), number('entries:events:' .. lane .. ':' .. edition_of(log))
  if entries < events then owed[#owed + 1] = {log, entries, events} end
end
return {'ok', owed}

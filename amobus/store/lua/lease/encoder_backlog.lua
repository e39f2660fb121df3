-- Each of a lane's logs of batches that is shorter than its log of events, with both lengths.
-- Takes lane.
return_if(lease_refusal())

local owed = {}
for _, log in ipairs(lane_logs(lane)) do
  local entries, events = number('entries:' .. log), number('entries:events:' .. lane .. ':' .. edition_of(log))
  if entries < events then owed[#owed + 1] = {log, entries, events} end
end
return {'ok', owed}

-- How a reader asks the stages for one entry of each of these logs. Returns how far each has got.
-- Takes logs_and_positions:list.
local refused = refusal()
if refused then return refused end
local written = {}
for i = 1, #logs_and_positions, 2 do
  local log, position = logs_and_positions[i], tonumber(logs_and_positions[i + 1])
  local lane = string.match(log, '^covers:(.*)')
  if not lane then
    open_log(log)
  elseif number('wanted:' .. lane) < position then
    call('HSET', job, 'wanted:' .. lane, position)
  end
  written[#written + 1] = number('entries:' .. log)
end
return {'ok', written}

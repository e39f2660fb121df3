-- How a reader asks the stages for one entry of each of these logs. Returns how far each has got.
-- A new reader gives a task that kept crashing another chance, and one that waits gets the reason.
-- Takes is_new:flag, logs_and_positions:list.
return_if(refusal())
local written = {}
for i = 1, #logs_and_positions, 2 do
  local log, position = logs_and_positions[i], tonumber(logs_and_positions[i + 1])
  local lane, is_cover = lane_of(log), string.find(log, '^covers:')
  local stage_task = (is_cover and 'clusterer:' or 'encoder:') .. lane
  local crash = number('entries:' .. log) < position and get('crashed:' .. stage_task)
  if crash and not is_new then return {'ok', {}, crash} end
  if crash then call('HDEL', job, 'crashed:' .. stage_task, 'attempts:' .. stage_task) end
  if not is_cover then
    open_log(log)
  elseif number('wanted:' .. lane) < position then
    call('HSET', job, 'wanted:' .. lane, position)
  end
  written[#written + 1] = number('entries:' .. log)
end
return {'ok', written}

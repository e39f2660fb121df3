-- Raises a task's fence to this token, and counts the attempt unless that must wait for quiet.
local hash, task, token = prefix .. ARGV[2], ARGV[3], ARGV[4]
local count_below = tonumber(ARGV[5])
local refused = refusal()
if refused then return refused end
if call('EXISTS', hash) == 0 then return {'superseded'} end
if tonumber(call('HGET', hash, 'fence:' .. task) or 0) > tonumber(token) then return {'superseded'} end

local attempts = tonumber(call('HGET', hash, 'attempts:' .. task) or 0)
call('HSET', hash, 'fence:' .. task, token)
if attempts < count_below then call('HSET', hash, 'attempts:' .. task, attempts + 1) end
return {'ok', attempts}

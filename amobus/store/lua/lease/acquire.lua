-- Raises a task's fence to this token, and counts the attempt unless that must wait for quiet.
-- Takes count_below:number.
return_if(refusal())
local hash = prefix .. fence
if call('EXISTS', hash) == 0 or get('crashed:' .. task) or call('HEXISTS', hash, 'failure') == 1 then return {'superseded'} end
if tonumber(call('HGET', hash, 'fence:' .. task) or 0) > tonumber(token) then return {'superseded'} end

local attempts = tonumber(call('HGET', hash, 'attempts:' .. task) or 0)
call('HSET', hash, 'fence:' .. task, token)
if attempts < count_below then call('HSET', hash, 'attempts:' .. task, attempts + 1) end
return {'ok', attempts}

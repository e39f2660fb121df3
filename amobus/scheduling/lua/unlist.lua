-- Unless it has been listed anew since its sweep.
-- Takes name, next_look:number.
local jobs = prefix .. 'submitted'
if tonumber(call('ZSCORE', jobs, name) or 0) == next_look then call('ZREM', jobs, name) end

-- Replaces the best clauses of one kind. Of the many workers that hold much the same, one a period does.
-- Takes kind, payload, count, entries:number, period:number.
return_if(closed_refusal())
local kept = prefix .. 'kept'
if not get('entries:kept') and is_stray(kept) then return {'ok'} end

local stored = call('HMGET', kept, 'entries:' .. kind, 'time:' .. kind)
local their_entries, age = tonumber(stored[1] or -1), milliseconds() - tonumber(stored[2] or 0)
if their_entries < entries or (their_entries == entries and math.abs(age) >= period) then
  call('HSET', kept, kind, payload, 'entries:' .. kind, entries, 'time:' .. kind, string.format('%.0f', milliseconds()))
  call('HSET', job, 'entries:kept', 1, 'kept:' .. kind, count)
  expire_with(kept, job)
end
return {'ok'}

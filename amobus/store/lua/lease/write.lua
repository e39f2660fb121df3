-- A worker's entry at a known position of a log, so that writing it twice is writing it once.
-- Takes log, position:number, payload, checksum, may_create:flag.
return_if(lease_refusal())
local entries = get('entries:' .. log) or (may_create and 0)
if not entries or tonumber(entries) < position - 1 then return {'ok', 0} end
if tonumber(entries) < position then
  open_log(log)
  append(log, payload, checksum)
end
return {'ok', 1}

-- A worker's entry at a known position of a log, so that writing it twice is writing it once.
local log, position, payload, checksum, may_create = ARGV[5], tonumber(ARGV[6]), ARGV[7], ARGV[8], ARGV[9] == '1'
local refused = lease_refusal()
if refused then return refused end
local entries = get('entries:' .. log) or (may_create and 0)
if not entries or tonumber(entries) < position - 1 then return {'ok', 0} end
if tonumber(entries) < position then
  open_log(log)
  append(log, payload, checksum)
end
return {'ok', 1}

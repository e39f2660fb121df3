-- A lane as of one instant, so that no request can open behind the head unseen.
local shard, lane, consumed = ARGV[5], ARGV[6], tonumber(ARGV[7])
local refused = lease_refusal()
if refused then return refused end
local wanted, covered = number('wanted:' .. lane), number('entries:covers:' .. lane)

local requests = words(get('requests'))
-- A client of an earlier release does not list its request.
if #requests == 0 and wanted > covered then requests = fields_after('request:') end
local missing = undeclared(keys_of(requests, 'request:'))
if missing then return missing end
local positions, expired = stops(requests, shard)
missing = undeclared(request_keys(expired))
if missing then return missing end

if consumed > number('consumed:' .. lane) then call('HSET', job, 'consumed:' .. lane, consumed) end
call('HSET', job, 'requests', table.concat(requests, ' '))
for _, id in ipairs(expired) do drop_request(id) end
return {'ok', head(shard), positions, wanted, covered}

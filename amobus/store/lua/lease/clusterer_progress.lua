-- A lane as of one instant, so that no request can open behind the head unseen.
-- Takes shard, lane, consumed:number.
local refused = lease_refusal()
if refused then return refused end
local wanted, covered = number('wanted:' .. lane), number('entries:covers:' .. lane)

local requests = words(get('requests'))
local missing = undeclared(keys_of(requests, 'request:'))
if missing then return missing end
local positions, expired = stops(requests, shard)
missing = undeclared(request_keys(expired))
if missing then return missing end

-- A producer in another language paces itself by the cover lane, whichever one requests use.
for _, paced in ipairs({lane, shard .. ':cover'}) do
  if consumed > number('consumed:' .. paced) then call('HSET', job, 'consumed:' .. paced, consumed) end
end
for _, id in ipairs(expired) do drop_request(id) end
return {'ok', end_of('input:' .. shard), positions, wanted, covered, number('complete')}

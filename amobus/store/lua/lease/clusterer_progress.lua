-- A lane as of one instant, so that no request can open behind the head unseen.
-- Takes shard, lane, consumed:number.
local refused = lease_refusal()
if refused then return refused end
local wanted, covered = number('wanted:' .. lane), number('entries:covers:' .. lane)

local requests = words(get('requests'))
local missing = undeclared(keys_of(requests, 'request:'))
if missing then return missing end
local positions, expired = stops(requests, shard)

local explained = wanted <= covered
for _, position in ipairs(positions) do explained = explained or entries_at(position) == wanted end
if not explained then
  -- A client of an earlier release does not list its request.
  requests = fields_after('request:')
  missing = undeclared(keys_of(requests, 'request:'))
  if missing then return missing end
  positions, expired = stops(requests, shard)
end
missing = undeclared(request_keys(expired))
if missing then return missing end

-- A producer in another language paces itself by the cover lane, whichever one requests use.
for _, paced in ipairs({lane, shard .. ':cover'}) do
  if consumed > number('consumed:' .. paced) then call('HSET', job, 'consumed:' .. paced, consumed) end
end
call('HSET', job, 'requests', table.concat(requests, ' '))
for _, id in ipairs(expired) do drop_request(id) end
return {'ok', end_of('input:' .. shard), positions, wanted, covered, number('complete')}

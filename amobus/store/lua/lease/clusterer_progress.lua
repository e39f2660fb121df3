-- A lane as of one instant, so that no request can open behind the head unseen.
-- Takes shard, lane, consumed:number.
return_if(lease_refusal())
local wanted, covered = number('wanted:' .. lane), number('entries:covers:' .. lane)

local requests = words(get('requests'))
return_if(undeclared(keys_of(requests, 'request:')))
local positions, expired = stops(requests, shard)
return_if(undeclared(request_keys(expired)))

-- A producer in another language paces itself by the cover lane, whichever one requests use.
for _, paced in ipairs({lane, shard .. ':cover'}) do
  if consumed > number('consumed:' .. paced) then call('HSET', job, 'consumed:' .. paced, consumed) end
end
for _, id in ipairs(expired) do drop_request(id) end
return {'ok', end_of('input:' .. shard), positions, wanted, covered, number('complete')}

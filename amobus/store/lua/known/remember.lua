-- Keeps an answer with the job: under the name 'model', 'refutation', or a digest of its core.
-- `literals` are the core, or the assumptions under which a model is optimal.
-- Takes name, payload, literals, positions, size:number, best, most_cores:number.
return_if(closed_refusal())
local known = prefix .. 'known'
for shard, position in string.gmatch(positions, '(%d+):(%d+ %d+)') do
  if call('HGET', prefix .. fence, 'position:' .. shard) ~= position then return {'superseded'} end
end
if not get('entries:known') and is_stray(known) then return {'ok'} end

-- A model of more input says more, and so does a refutation of less.
local stored = tonumber(call('HGET', known, 'size:' .. name) or '')
if stored and (name == 'model' and size < stored or name ~= 'model' and size > stored) then return {'ok'} end
call('HSET', known, 'answer:' .. name, payload, 'literals:' .. name, literals, 'positions:' .. name, positions, 'size:' .. name, size)
call('HSET', job, 'entries:known', 1)
expire_with(known, job)

if name == 'refutation' then
  call('HSET', job, 'verdict', 'UNSAT:' .. size)
elseif name == 'model' then
  if call('HEXISTS', known, 'size:refutation') == 0 then call('HSET', job, 'verdict', 'SAT:' .. size) end
  if best ~= '' then call('HSET', job, 'best', best .. ':' .. best .. ':' .. size) end
elseif not stored then
  local cores = extend({name}, words(call('HGET', known, 'cores')))
  if #cores > most_cores then
    local old = table.remove(cores)
    call('HDEL', known, 'answer:' .. old, 'literals:' .. old, 'positions:' .. old, 'size:' .. old)
  end
  call('HSET', known, 'cores', table.concat(cores, ' '))
end
return {'ok'}

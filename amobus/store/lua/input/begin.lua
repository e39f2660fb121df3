-- Lists an upload, or goes on with an unfinished one of the same content. Returns its tag and its
-- first soft id, or whether it must wait for a 'request' or for a 'twin'.
-- Takes upload, name, producer, owner, soft_id, silence_limit:number.
return_if(refusal() or note_use())

if not get('upload:' .. upload) then
  if number('pause') > milliseconds() then return {'ok', 'request'} end
  list_upload(upload, name, producer)
elseif owner ~= '' and get('owner:' .. upload) ~= owner and milliseconds() - upload_state(upload) <= silence_limit then
  return {'ok', 'twin'} -- Its soft clauses count once more if it gets to its end, and else not.
end
call('HSETNX', job, 'tag:' .. upload, '?' .. producer) -- A stored upload may have entries with none.
call('HSETNX', job, 'soft-ids:' .. upload, soft_id)
call('HSET', job, 'owner:' .. upload, owner)
call('HDEL', job, 'stopped:' .. get('tag:' .. upload))
stamp_upload(upload, milliseconds())
return {'ok', 'begun', get('tag:' .. upload), get('soft-ids:' .. upload)}

-- Checks that a producer's messages are all there, then ends its upload. That counts as one more
-- message, so that a retry does not find its own upload gone.
-- Takes producer, sequence:number, upload, tag, owner.
local is_retry = number('producer:' .. producer) > sequence
return_if(refusal() or (not is_retry and upload_refusal(upload, tag, owner)))
return_if(loss_refusal(producer, sequence) or note_use())
if get('tag:' .. upload) == tag then
  unlist_upload(upload)
  call('HDEL', job, 'awaits-input') -- A whole file may be the empty formula.
end
call('HSET', job, 'producer:' .. producer, sequence + 1)
return {'ok'}

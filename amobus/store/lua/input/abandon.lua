-- Makes an upload look long silent, so that requests refuse at once instead of waiting for it.
-- A stream is listed only now, with the reason.
-- Takes upload, tag, owner, name, reason.
if refusal() or upload_refusal(upload, tag, owner) then return {'ok'} end
if reason ~= '' and not get('upload:' .. upload) then
  list_upload(upload, name, tag)
  call('HSET', job, 'broken:' .. upload, reason)
end
if get('tag:' .. upload) == tag then stamp_upload(upload, 0) end
return {'ok'}

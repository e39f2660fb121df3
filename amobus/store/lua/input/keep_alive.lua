-- The word of a producer that waits: its upload is not abandoned, and its job is in use.
-- Takes upload, tag, owner.
return_if(refusal() or upload_refusal(upload, tag, owner) or note_use())
if get('tag:' .. upload) == tag then stamp_upload(upload, milliseconds()) end
return {'ok'}

-- The first step of withdrawing an upload: its producers can add no more.
-- Takes upload, tag, mark.
return_if(refusal())
if get('tag:' .. upload) ~= tag then return {'refused', 'the upload has got to its end meanwhile'} end
call('HSET', job, 'stopped:' .. tag, mark)
stamp_upload(upload, 0)
return {'ok'}

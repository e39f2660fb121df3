-- Makes an upload look long silent, so that requests refuse at once instead of waiting for it.
-- Takes upload, file_name.
if not refusal() and get('upload:' .. upload) then stamp_upload(upload, 0, file_name) end
return {'ok'}

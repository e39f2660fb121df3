-- The word of a producer that waits: its upload is not abandoned, and its job is in use.
-- Takes upload, file_name.
local refused = refusal() or note_use()
if refused then return refused end
if get('upload:' .. upload) then stamp_upload(upload, milliseconds(), file_name) end
return {'ok'}

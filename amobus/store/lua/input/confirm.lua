-- Checks that a producer's messages are all there, then ends its upload.
-- Takes producer, sequence:number, upload.
local refused = refusal() or loss_refusal(producer, sequence) or note_use()
if refused then return refused end
call('HDEL', job, 'upload:' .. upload, 'soft-ids:' .. upload)
return {'ok'}

-- Checks that a producer's messages are all there, then ends its upload.
local producer, sequence, upload = 'producer:' .. ARGV[2], tonumber(ARGV[3]), ARGV[4]
local refused = refusal() or loss_refusal(producer, sequence) or note_use()
if refused then return refused end
call('HDEL', job, 'upload:' .. upload)
return {'ok'}

-- Checks that a producer's messages are all there, then ends its upload.
local producer, sequence, upload = 'producer:' .. ARGV[2], tonumber(ARGV[3]), ARGV[4]
local refused = refusal()
if refused then return refused end
if number(producer) < sequence then return fail('the server lost input that it had accepted') end
redis.call('HDEL', job, 'upload:' .. upload)
return {'ok'}

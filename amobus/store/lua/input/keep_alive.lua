-- The word of a producer that waits: its upload is not abandoned, and its job is in use.
local refused = refusal() or note_use()
if refused then return refused end
local upload = 'upload:' .. ARGV[2]
if get(upload) then call('HSET', job, upload, string.format('%.0f ', milliseconds()) .. ARGV[3]) end
return {'ok'}

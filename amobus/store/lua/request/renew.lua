local request = prefix .. 'request:' .. ARGV[2]
local refused = refusal() or note_use()
if refused then return refused end
local open = call('PEXPIRE', request, ARGV[3])
expire_with(prefix .. 'result:' .. ARGV[2], request)
return {'ok', open}

local worker, ticket, keep_lease = ARGV[1], ARGV[2], ARGV[3] == '1'
call('SREM', running(worker), ticket)
if not keep_lease then release(worker, ticket) end

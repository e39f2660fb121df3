-- Takes ticket, keep_lease:flag.
call('SREM', running(worker), ticket)
if not keep_lease then release(worker, ticket) end

-- Takes name.
call('ZADD', prefix .. 'submitted', now, name)

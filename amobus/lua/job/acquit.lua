if not lease_refusal() then redis.call('HDEL', prefix .. ARGV[2], 'attempts:' .. ARGV[3]) end
return {'ok'}

redis.pcall('XGROUP', 'CREATE', queue, group, '0', 'MKSTREAM')
reap(ARGV[1])

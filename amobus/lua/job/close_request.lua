drop_request(ARGV[2])
return {'ok'}

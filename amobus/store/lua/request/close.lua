if get('id') == ARGV[1] then drop_request(ARGV[2]) end
return {'ok'}

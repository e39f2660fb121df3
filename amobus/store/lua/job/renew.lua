if get('id') ~= ARGV[1] then return {'gone'} end
return expire_in(tonumber(ARGV[2])) or {'ok'}

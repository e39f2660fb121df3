if not refusal() then fail(ARGV[2]) end
return {'ok'}

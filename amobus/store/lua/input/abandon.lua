-- Makes an upload look long silent, so that requests refuse at once instead of waiting for it.
if not refusal() and get('upload:' .. ARGV[2]) then call('HSET', job, 'upload:' .. ARGV[2], '0 ' .. ARGV[3]) end
return {'ok'}

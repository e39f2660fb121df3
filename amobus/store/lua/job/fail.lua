-- Takes reason.
if not refusal() then fail(reason) end
return {'ok'}

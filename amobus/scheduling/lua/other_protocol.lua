-- A live worker of another protocol, and its number. KEYS has three for each stage.
-- Takes protocol.
for at = 1, #KEYS, 3 do
  for _, other in ipairs(call('ZRANGEBYSCORE', KEYS[at + 1], now + 1, '+inf')) do
    local theirs = call('HGET', KEYS[at + 2], other) or '1'
    if theirs ~= protocol then return {other, theirs} end
  end
end

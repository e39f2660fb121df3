-- Each id with its state, oldest first.
-- Includes submitted/fields.
local listed = {}
for i, id in ipairs(submitted_ids()) do listed[i] = {id, field('state', id) or 'waiting'} end
return {'ok', listed}

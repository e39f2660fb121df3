-- Takes the jobs with submitted requests that nobody has looked at of late. The more there are,
-- the longer each then waits. Returns when they are next due, and their names.
local jobs = prefix .. 'submitted'
local due = call('ZRANGEBYSCORE', jobs, '-inf', now, 'LIMIT', 0, 100)
local next_look = now + math.max(1500, 20 * call('ZCARD', jobs))
for _, name in ipairs(due) do call('ZADD', jobs, next_look, name) end
return {next_look, due}

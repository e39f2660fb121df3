-- For a job whose producers have not counted its soft clauses.
-- Takes count.
if not refusal() and number('soft') == 0 then call('HSET', job, 'soft', count) end
return {'ok'}

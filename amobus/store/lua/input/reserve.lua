-- Takes the next variables above `last` and above all that the job holds. Returns the first of them,
-- 0 if some input has yet to be counted, or -1 if they would pass `most`.
-- Takes last:number, count:number, most:number.
return_if(refusal())
for _, shard in ipairs(fields_after('entries:input:')) do
  if number('counted:' .. shard) < number('entries:input:' .. shard) then return {'ok', 0} end
end
last = math.max(last, number('variables'))
if last + count > most then return {'ok', -1} end
note_variables(last + count)
return {'ok', last + 1}

-- Whether a server run that has ended may have taken input with it.
if get('id') ~= job_id then return {'gone'} end
return {'ok', may_have_lost_input() and 1 or 0}

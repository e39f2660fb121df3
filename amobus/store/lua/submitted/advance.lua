-- Includes submitted/advancing.
if not get('id') then is_stray(submitted) end
if get('id') ~= job_id then return {'gone'} end
return_if(note_use())
return advance(pending_ids())

-- Takes life:number.
if get('id') ~= job_id then return {'gone'} end
return expire_in(life) or {'ok'}

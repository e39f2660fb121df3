local missing = undeclared(everyones_keys({}))
if missing then return missing end
ensure_group(queue)
reap(worker)

return_if(undeclared(everyones_keys({})))
ensure_group(queue)
reap(worker)

"""Starting a server and workers: for one process, or as a service on one machine."""

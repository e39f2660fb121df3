"""Starting a service on one machine: its server and its workers."""

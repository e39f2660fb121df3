"""Child processes, since only a process can be paused, and stopped at a hard deadline."""

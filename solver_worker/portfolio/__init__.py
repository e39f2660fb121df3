"""The race among strategies. It knows nothing of Redis: a host gives it what it needs."""

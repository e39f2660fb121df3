"""Many workers on one request: real ones, simulated ones, and ones that are killed."""

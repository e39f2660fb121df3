"""The client of a service: putting questions to a job, and a Solver's session with one."""

"""One interface to every SAT solver, and child processes to run them in. Knows no job."""

"""SAT solvers in child processes that can be paused and killed. Knows no job."""

"""The solver worker of a service. Each ticket is a race of one strategy, with Redis as its host."""

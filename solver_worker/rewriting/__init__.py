"""Brings out the mutexes that an encoder left implicit, in a formula that is as satisfiable."""

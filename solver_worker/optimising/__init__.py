"""The searches for a model of the least cost, and for lower bounds on that cost."""

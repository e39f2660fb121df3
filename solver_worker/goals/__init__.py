"""A CDCL solver whose decisions follow the goals of a plan, or the paths of agents."""

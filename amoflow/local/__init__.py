"""Solving and re-encoding on this machine, with no server."""

"""One job's state, and each party's way to read and change it."""

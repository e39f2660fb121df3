"""Assembles instances, runs solvers on them, and checks their answers."""

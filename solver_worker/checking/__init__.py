"""Checks what a strategy claims against the original input, and trusts no strategy."""

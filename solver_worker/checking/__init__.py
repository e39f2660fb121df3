"""Checks what an entrant claims against the original input, and trusts no entrant."""

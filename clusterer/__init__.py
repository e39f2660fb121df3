"""Turns mutexes into clique events."""

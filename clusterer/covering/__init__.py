"""Choosing among what the searches find, so that every edge has one owner."""

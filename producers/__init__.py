"""Reads files, generates formulas, and publishes them."""

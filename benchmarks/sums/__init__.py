"""Weighted sums over choices, against PBLib."""

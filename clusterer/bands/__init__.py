"""Bands: choices whose values exclude each other along an order."""

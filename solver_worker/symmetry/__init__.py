"""Choices that can be fixed without loss of generality."""

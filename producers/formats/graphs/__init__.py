"""Graphs and edge lists, whose edges are mutexes."""

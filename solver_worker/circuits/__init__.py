"""Successors that must form one circuit: recovering the graph, and cutting off subtours."""

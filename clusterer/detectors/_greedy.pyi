from amobus.formula.rows import Ints
from clusterer.detectors._graph import Graph

class Greedy(Graph):
    retired_pairs: int
    def cover_new_edges(self, steps_per_edge: int) -> tuple[Ints, Ints, Ints, Ints, Ints]: ...

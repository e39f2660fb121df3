from amobus.rows import Ints, Longs

class Graph:
    edges: int
    retired_pairs: int
    def insert(self, keys: Longs, nodes: int) -> int: ...
    def cover_new_edges(self, steps_per_edge: int) -> tuple[Ints, Ints, Ints, Ints, Ints]: ...

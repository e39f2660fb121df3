from typing import TypeAlias

from amobus.formula.rows import Ints
from clusterer.covering.aims import Aim, Allowance, Taken
from clusterer.graph._graph import Graph

_Rows: TypeAlias = tuple[Ints, Ints]
_Report: TypeAlias = tuple[Ints, _Rows, _Rows, int, Ints, _Rows, _Rows]

class Passes:
    retired_pairs: int
    condensed_pairs: int
    loose_edges: int
    def __init__(self, graph: Graph, aim: Aim) -> None: ...
    def cover_all(
        self, taken: Taken, cliques: Allowance, factoring: Allowance, careful: Allowance
    ) -> _Report: ...
    def cover_new(self) -> _Report: ...

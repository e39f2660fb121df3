"""A greedy cover that depends on the graph, not on arrival order: by cliques, or by groups too.

This file decides when to cover the whole graph anew, so that instalments cost in proportion to
their size. The passes themselves are in `clusterer.covering`.
"""

from amobus.formula.rows import Ints, Rows
from clusterer.covering._passes import Passes
from clusterer.covering.aims import CLIQUES, Aim, Allowance
from clusterer.detectors.interface import Change, Detector, Grouped
from clusterer.graph._graph import Graph

# An instalment that is this share of the graph pays for a full pass by itself. Smaller ones lead
# to one once they have left as much outside whole cliques.
LARGE_INSTALMENT = 0.25
# A full pass over a graph of this size that condenses little of it is seldom and briefly repeated.
LARGE_GRAPH_EDGES = 2**14
FRUITLESS_PATIENCE = 12
FRUITLESS_ALLOWANCE = Allowance(0, 15)
# Bounds the retired pieces that an edition carries.
RETIRED_PAIRS_PER_MUTEX = 4


class CoverDetector(Detector):
    lines_up = True

    def __init__(self, aim: Aim = CLIQUES) -> None:
        self._aim, self._graph = aim, Graph()
        self._passes = Passes(self._graph, aim)
        self._loose_when_stale = 0.0
        self._was_fruitless = False

    def add(self, mutexes: Ints) -> None:
        self._graph.stage(mutexes)

    def settle(self, restart: bool = False) -> Change:
        graph, passes = self._graph, self._passes
        is_paid_for = restart or graph.staged >= LARGE_INSTALMENT * graph.edges
        restart = (
            is_paid_for
            or passes.loose_edges + graph.staged >= self._loose_when_stale
            or passes.retired_pairs > RETIRED_PAIRS_PER_MUTEX * graph.edges
        )
        report = passes.cover_all(*self._allowances(is_paid_for)) if restart else passes.cover_new()
        if restart:
            is_large = graph.edges >= LARGE_GRAPH_EDGES
            self._was_fruitless = is_large and 2 * passes.condensed_pairs < graph.edges
            share = LARGE_INSTALMENT * (FRUITLESS_PATIENCE if self._was_fruitless else 1)
            self._loose_when_stale = passes.loose_edges + share * graph.edges
        retired, cliques, owned, first_group, literals, subgroups, pieces = report
        grouped = None
        if len(pieces[0]):
            grouped = Grouped(first_group, literals, Rows(*subgroups), Rows(*pieces))
        return Change(restart, retired, Rows(*cliques), Rows(*owned), grouped)

    def _allowances(self, is_paid_for: bool) -> list[Allowance]:
        if self._was_fruitless and not is_paid_for:
            return [FRUITLESS_ALLOWANCE, FRUITLESS_ALLOWANCE, Allowance()]
        return [self._aim.cliques, self._aim.factoring, self._aim.careful]

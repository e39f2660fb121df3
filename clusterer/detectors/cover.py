"""A greedy cover that depends on the graph, not on arrival order: by cliques, or by groups too.

This file decides when to cover the whole graph anew, so that instalments cost in proportion to
their size. The passes themselves are in `clusterer.covering`.
"""

from amobus.formula.rows import Ints, Rows
from clusterer.covering._passes import Passes
from clusterer.covering.aims import CLIQUES, Aim, Allowance
from clusterer.detectors.interface import Change, Detector, Grouped
from clusterer.graph._graph import Graph

# An instalment that is this share of the graph pays for a full pass by itself.
LARGE_INSTALMENT = 0.25
# Smaller ones lead to a full pass once they have left this share of it outside whole cliques.
LOOSE_SHARE = 1.0
SMALL_GRAPH_EDGES = 2**16  # Below this a full pass is cheap, and the first share serves for both.
# Bounds the retired pieces that an edition carries.
RETIRED_PAIRS_PER_MUTEX = 4

STEPS_PER_PARTIAL_PASS = 10_000
STEPS_PER_NEW_EDGE = 100
MOST_STEPS_SAVED = 20_000_000


class CoverDetector(Detector):
    lines_up = True

    def __init__(self, aim: Aim = CLIQUES) -> None:
        self._aim, self._graph = aim, Graph()
        self._passes = Passes(self._graph, aim)
        self._edges_at_full_pass = self._loose_at_full_pass = 0

    def add(self, mutexes: Ints) -> None:
        self._graph.stage(mutexes)

    def settle(self, restart: bool = False) -> Change:
        graph, passes, aim = self._graph, self._passes, self._aim
        is_paid_for = restart or graph.staged >= LARGE_INSTALMENT * graph.edges
        restart = is_paid_for or self._is_stale()
        if restart:
            allowances = [aim.cliques, aim.factoring, aim.careful]
            if not is_paid_for and graph.edges >= SMALL_GRAPH_EDGES:
                allowances = [Allowance(0, allowance.per_edge) for allowance in allowances]
            report = passes.cover_all(*allowances)
            self._edges_at_full_pass, self._loose_at_full_pass = graph.edges, passes.loose_edges
        else:
            report = passes.cover_new(STEPS_PER_PARTIAL_PASS, STEPS_PER_NEW_EDGE, MOST_STEPS_SAVED)
        retired, cliques, owned, first_group, literals, subgroups, pieces = report
        grouped = None
        if len(pieces[0]):
            grouped = Grouped(first_group, literals, Rows(*subgroups), Rows(*pieces))
        return Change(restart, retired, Rows(*cliques), Rows(*owned), grouped)

    def _is_stale(self) -> bool:
        graph, passes = self._graph, self._passes
        share = LARGE_INSTALMENT if graph.edges < SMALL_GRAPH_EDGES else LOOSE_SHARE
        loose = passes.loose_edges + graph.staged - self._loose_at_full_pass
        return (
            loose >= share * self._edges_at_full_pass
            or passes.retired_pairs > RETIRED_PAIRS_PER_MUTEX * graph.edges
        )

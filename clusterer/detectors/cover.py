"""A greedy cover that depends on the graph, not on arrival order: by cliques, groups and bands.

This file decides when to cover the whole graph anew, so that instalments cost in proportion to
their size. The passes themselves are in `clusterer.covering`.
"""

from amobus.formula.rows import Ints, Rows
from clusterer.bands.search import BandSearch
from clusterer.covering._passes import Passes
from clusterer.covering.aims import CLIQUES, Aim, Allowance, Taken
from clusterer.detectors.interface import Change, Detector, Grouped
from clusterer.detectors.time_steps import TimeSteps, take_time_steps
from clusterer.graph._graph import Graph

# An instalment that is this share of the graph pays for a full pass by itself. Smaller ones lead
# to one once they have left as much outside whole cliques.
LARGE_INSTALMENT = 0.25
# A full pass over a graph of this size that condenses little of it is seldom and briefly repeated.
LARGE_GRAPH_EDGES = 2**14
FRUITLESS_PATIENCE = 12
FRUITLESS_ALLOWANCE = Allowance(0, 15)
TIME_STEP_ALLOWANCE = Allowance(0, 30)  # For cliques. Factoring gains more on a plan.
# Bounds the retired pieces that an edition carries.
RETIRED_PAIRS_PER_MUTEX = 4
# A band shows only with its last mutex. So bands are looked for whenever the input has grown by the
# first share, and lead to a full pass if they would take the second share more of the graph.
GROWTH_WORTH_A_LOOK, BANDS_WORTH_A_PASS = 1 / 64, 1 / 16


class CoverDetector(Detector):
    lines_up = True

    def __init__(self, aim: Aim = CLIQUES) -> None:
        self._aim, self._graph = aim, Graph()
        self._passes = Passes(self._graph, aim)
        self._loose_when_stale = 0.0
        self._was_fruitless = False
        self._clauses: list[Rows] = []
        self._clause_literals = self._banded_edges = self._size_at_look = 0

    def add(self, mutexes: Ints) -> None:
        self._graph.stage(mutexes)

    def add_clauses(self, clauses: Rows) -> None:
        if self._aim.finds_bands and len(clauses):
            self._clauses.append(Rows.join([clauses]))  # A copy, or it would keep its message.
            self._clause_literals += len(clauses.literals)

    def settle(self, restart: bool = False) -> Change:
        graph, passes = self._graph, self._passes
        is_paid_for = restart or graph.staged >= LARGE_INSTALMENT * graph.edges
        restart = (
            is_paid_for
            or passes.loose_edges + graph.staged >= self._loose_when_stale
            or passes.retired_pairs > RETIRED_PAIRS_PER_MUTEX * graph.edges
        )
        bands, steps, taken = None, None, Taken()
        if not restart:
            report = passes.cover_new()
            restart = self._has_new_bands()
        if restart:
            graph.rebuild()
            if self._clauses:
                search = self._look_for_bands()
                self._banded_edges, (bands, edges) = search.banded_edges, search.take()
                taken = Taken(edges)
            if self._aim.reuses_time_steps and not bands and (found := take_time_steps(graph)):
                steps, taken = _cover_of_steps(found, self._aim)
            report = passes.cover_all(taken, *self._allowances(is_paid_for))
            is_large = graph.edges >= LARGE_GRAPH_EDGES
            self._was_fruitless = is_large and 2 * passes.condensed_pairs < graph.edges
            share = LARGE_INSTALMENT * (FRUITLESS_PATIENCE if self._was_fruitless else 1)
            self._loose_when_stale = passes.loose_edges + share * graph.edges
        retired, cliques, owned, first_group, literals, subgroups, pieces = report
        grouped = None
        if len(pieces[0]):
            grouped = Grouped(first_group, literals, Rows(*subgroups), Rows(*pieces))
        return Change(restart, retired, Rows(*cliques), Rows(*owned), grouped, bands, steps)

    def _has_new_bands(self) -> bool:
        size = self._graph.edges + self._clause_literals
        if not self._clauses or size - self._size_at_look < GROWTH_WORTH_A_LOOK * size:
            return False
        gain = self._look_for_bands().banded_edges - self._banded_edges
        return gain > BANDS_WORTH_A_PASS * self._graph.edges

    def _look_for_bands(self) -> BandSearch:
        self._clauses = [Rows.join(self._clauses)]
        self._size_at_look = self._graph.edges + self._clause_literals
        return BandSearch(self._graph, self._clauses[0])

    def _allowances(self, is_paid_for: bool) -> list[Allowance]:
        if self._was_fruitless and not is_paid_for:
            return [FRUITLESS_ALLOWANCE, FRUITLESS_ALLOWANCE, Allowance()]
        return [self._aim.cliques, self._aim.factoring, self._aim.careful]


def _cover_of_steps(steps: TimeSteps, aim: Aim) -> tuple[Change, Taken]:
    """The first step is factored with the credit of them all, and the others get its pieces."""
    factoring = Allowance(0, len(steps.shifts) * aim.factoring.per_edge)
    aim = aim._replace(cliques=TIME_STEP_ALLOWANCE, factoring=factoring, reuses_time_steps=False)
    first = CoverDetector(aim)
    first.add(steps.mutexes)
    return steps.repeat(first.settle())

"""Takes turns between four styles of walk, since each fails where another is quick."""

import time
from itertools import chain
from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Ints, Mask, Rows, joined
from amobus.sums.bounds import Bounds
from solver_worker.analysis._graph import CliqueFinder
from solver_worker.analysis.analysis import Analysis
from solver_worker.analysis.problem import edges
from solver_worker.local_search._walker import Walker
from solver_worker.local_search.partial import PartialSearch, search_partial


class Domains:
    """Holding to one literal in each domain loses no satisfiability.

    A value is a place in `rows.literals`. Constraints write "v is chosen" as 2v, and its negation
    as 2v + 1. A domain that need not have a true literal ends in a value for "none", written -1.
    """

    def __init__(self, analysis: Analysis, seed: int) -> None:
        self._analysis, self._longer = analysis, analysis.clauses.select(analysis.whole.sizes > 2)
        self.rows = _domains(analysis, self._longer, seed)

    def constraints(self, bounds: Bounds) -> tuple[Rows, Ints]:
        """Also how many true literals each of them needs."""
        analysis, literals = self._analysis, self.rows.literals
        values = np.flatnonzero(literals >= 0)
        names = np.zeros(analysis.problem.literal_count, np.int32)
        names[literals[values]], names[literals[values] ^ 1] = 2 * values, 2 * values + 1
        mutexes = edges(analysis.problem.mutexes, analysis.values == 0)
        blocks = chain([self._longer], (Rows.uniform(pairs ^ 1, 2) for pairs in mutexes))
        renamed = (rows.map(names.take) for rows in blocks)
        clauses = Rows.join([rows.select(~self._always_met(rows)) for rows in renamed])
        counted = analysis.problem.translate(bounds.rows)
        true, undecided = (counted.keep(analysis.values[counted.literals] == v) for v in (1, 0))
        needs = undecided.sizes + true.sizes - np.maximum(bounds.limits, -1)
        # A bound may repeat a literal, which a clause of the walker may not.
        false = undecided.keep(undecided.are_first() | np.repeat(needs > 1, undecided.sizes))
        false = false.select(needs > 0).map(lambda literals: names[literals ^ 1])
        return Rows.join([clauses, false]), joined([np.ones_like(clauses.sizes), needs[needs > 0]])

    @property
    def are_choices(self) -> bool:
        """Whether most variables lie in domains of more than true and false."""
        sizes = self.rows.sizes
        return bool(sizes[sizes > 2].sum() > (sizes <= 2).sum())

    def true_literals(self, chosen: Ints) -> Ints:
        literals = self.rows.literals ^ 1
        literals[chosen] ^= 1
        propagated = np.flatnonzero(self._analysis.values > 0).astype(np.int32)
        return joined([propagated, literals[self.rows.literals >= 0]])

    def _always_met(self, constraints: Rows) -> Mask:
        """Those that allow every value of a domain, or forbid two values of one together."""
        domains = self.rows.starts.searchsorted(constraints.literals >> 1, "right") - 1
        keys = constraints.row_of_each_literal() << 32 | domains << 1 | constraints.literals & 1
        keys, counts = np.unique(keys, return_counts=True)
        enough = np.where(keys & 1, 2, self.rows.sizes[(keys & 0xFFFFFFFF) >> 1])
        return np.bincount(keys[counts >= enough] >> 32, minlength=len(constraints)) > 0


def _domains(analysis: Analysis, clauses: Rows, seed: int) -> Rows:
    finder = CliqueFinder(analysis.conflict_graph, seed)
    private = clauses.private() & clauses.all(analysis.mutex_counts[clauses.literals ^ 1] == 0)
    degrees, taken = analysis.conflict_graph.sizes, analysis.values[0::2] != 0
    domains = []

    def claim(literals: Ints, *none: int) -> None:
        if not taken[literals >> 1].any():
            taken[literals >> 1] = True
            domains.append([*literals.tolist(), *none])

    dense = clauses.all(degrees[clauses.literals] >= np.repeat(clauses.sizes - 1, clauses.sizes))
    rows = np.flatnonzero(private | dense)
    for row in rows[np.argsort(-clauses.sizes[rows], kind="stable")].tolist():
        if private[row] or finder.is_clique(clauses.row(row)):
            claim(clauses.row(row))
    rest = np.flatnonzero(~np.repeat(taken, 2) & (degrees > 1)).astype(np.int32)
    cliques = finder.partition(rest, len(rest))
    cliques = cliques.select(cliques.sizes > 2)
    variables = cliques.map(lambda literals: literals >> 1).distinct()
    for row in np.flatnonzero(variables.sizes == cliques.sizes).tolist():
        claim(cliques.row(row), -1)
    free = 2 * np.flatnonzero(~taken).astype(np.int32)
    true_or_none = np.column_stack([free, np.full_like(free, -1)])
    return Rows.join([Rows.of(domains), Rows.uniform(true_or_none, 2)])


class _Style(NamedTuple):
    sample: int  # How many violated constraints a move may be chosen from.
    tenure: int = 0  # A value that was left is tabu for up to this many moves,
    tenure_per_conflict: float = 0  # and this many more for each domain in a conflict.
    memory: int = 0  # With weights: they all fall by 1 after this many rises.


_STYLES = (
    _Style(sample=1, tenure=2),  # Nearly a random walk, for quasigroups and other exact covers.
    _Style(sample=200, tenure=10, tenure_per_conflict=0.6),  # TabuCol (Galinier and Hao, 1999).
    _Style(sample=50, memory=10),  # PAWS (Thornton and others, 2004), for random constraints.
)
_SEARCH_VALUES_PER_SECOND = 100_000  # With more, a walk would hardly get to move each of them.
_FIRST_WORK, _MOST_WORK = 2**19, 2**25
_LEADER_FACTOR = 4  # The style that came nearest in its last turn gets this much more.
# A small formula that is not satisfied after this much never will be.
_WORK_PER_SQUARED_VALUE = 2**15


def search(
    analysis: Analysis, bounds: Bounds, seed: int, seconds: float, without_choices: float
) -> Ints | None:
    """The true literals of a model. It gets the second budget if the formula has few choices."""
    if analysis.falsified is not None:
        return None
    started, domains = time.process_time(), Domains(analysis, seed)
    budget = seconds if domains.are_choices else without_choices
    if len(domains.rows.literals) > budget * _SEARCH_VALUES_PER_SECOND:
        return search_partial(analysis.problem, bounds, seed, budget)[0]
    constraints, needs = domains.constraints(bounds)
    if (needs > constraints.sizes).any():
        return None
    partial = PartialSearch(analysis.problem, bounds, seed)
    walker = Walker(domains.rows.sizes, constraints, needs, seed)
    places = dict.fromkeys(_STYLES, walker.chosen_values())
    fewest = dict.fromkeys(_STYLES, 2**31)
    work, left = _FIRST_WORK, _WORK_PER_SQUARED_VALUE * len(domains.rows.literals) ** 2
    while left >= 0 and time.process_time() < started + budget:
        for style in _STYLES:
            turn = work * (_LEADER_FACTOR if fewest[style] == min(fewest.values()) else 1)
            walker.choose(places[style])
            fewest[style] = walker.walk(turn, *style)
            places[style] = walker.chosen_values()
            if not fewest[style]:
                return analysis.problem.restore(domains.true_literals(places[style]))
            left -= turn
        if (true := partial.turn(work)) is not None:
            return true
        work = min(2 * work, _MOST_WORK)
    return None

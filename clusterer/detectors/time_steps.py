"""Finds time steps: a planner writes the same mutexes for each, with the variables shifted."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Ints, Longs, Rows, ints
from clusterer.covering._windows import claim, last_variable, mutexes_of, profile
from clusterer.covering.aims import Taken
from clusterer.detectors.interface import Change, Grouped
from clusterer.graph._graph import Graph

LEAST_EDGES = 2**16  # A smaller graph is covered at once anyway.
_LEAST_STEPS = 3
_SAMPLES = 32


class TimeSteps(NamedTuple):
    mutexes: Ints  # Of the first.
    shifts: Ints  # Of each.

    def repeat(self, first: Change) -> tuple[Change, Taken]:
        """The cover of all steps, from that of the first."""
        grouped = first.grouped or Grouped(0, ints(), Rows(), Rows())
        count, groups = len(self.shifts), len(grouped.literals)

        def over_literals(rows: Rows) -> Rows:
            moved = rows.literals + np.sign(rows.literals) * self.shifts[:, None]
            return Rows(np.tile(rows.sizes, count), moved.astype(np.int32).ravel())

        def over_groups(rows: Rows) -> Rows:
            moved = rows.literals + groups * np.arange(count)[:, None]
            return Rows(np.tile(rows.sizes, count), moved.astype(np.int32).ravel())

        literals = over_literals(Rows.uniform(grouped.literals, 1)).literals
        grouped = Grouped(0, literals, over_groups(grouped.subgroups), over_groups(grouped.pieces))
        cliques, owned = over_literals(first.cliques), over_literals(first.owned)
        edges, pieces = count * len(self.mutexes) // 2, len(cliques) + len(grouped.pieces)
        return Change(True, ints(), cliques, owned, grouped), Taken(edges, pieces, len(literals))


def take_time_steps(graph: Graph) -> TimeSteps | None:
    """Only if they hold half of the edges, which no other piece may then own."""
    if not (graph.edges >= LEAST_EDGES and last_variable(graph) <= graph.edges):
        return None
    hashes, upwards, downwards = profile(graph)
    if not (period := _period(hashes, upwards)):
        return None
    breaks = np.flatnonzero(np.concatenate([[True], hashes[period:] != hashes[:-period], [True]]))
    longest = int(np.diff(breaks).argmax())
    first, end = max(1, int(breaks[longest])), int(breaks[longest + 1]) - 1 + period
    # A step begins where the fewest edges cross, or its cliques would be cut.
    start = first + int(np.cumsum(upwards - downwards)[first - 1 : first - 1 + period].argmin())
    starts = range(start, end - period + 1, period)
    mutexes = mutexes_of(graph, start, start + period)
    if len(starts) < _LEAST_STEPS or len(starts) * len(mutexes) < graph.edges:
        return None
    signs, shifts = np.sign(mutexes), []
    for at in starts:  # Equal hashes prove nothing.
        if np.array_equal(mutexes_of(graph, at, at + period), mutexes + signs * (at - start)):
            claim(graph, at, at + period)
            shifts.append(at - start)
    return TimeSteps(mutexes, ints(shifts))


def _period(hashes: Longs, degrees: Longs) -> int:
    """The commonest distance from a variable with many edges to the next one like it, or 0."""
    totals = np.cumsum(degrees)
    distances: Counter[int] = Counter()
    for variable in totals.searchsorted(np.linspace(1, totals[-1], _SAMPLES)).tolist():
        distances.update(
            (1 + np.flatnonzero(hashes[variable + 1 :] == hashes[variable])[:1]).tolist()
        )
    return max(distances, key=distances.__getitem__, default=0)

"""The cheap case: choice clauses that clash with each other, and too few cliques among them.

Two choices clash if most literals of each exclude a literal of the other, as do two pigeons, or
two neighbours in a colouring. So a pigeonhole problem is a clique of clashing choices.
"""

import time
from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, pair_keys
from solver_worker.analysis._cliques import Adjacency
from solver_worker.analysis.conflicts import ConflictGraph
from solver_worker.counting.multipliers import Multipliers

_CLASH_STEPS = 100_000_000
_ROUNDS = 8
# In a round. Fewer clauses than literals fail only where a clique takes several from each.
_LONG_SHOTS = 4


def refute_clashing(conflicts: ConflictGraph, seed: int, seconds: float) -> Multipliers | None:
    deadline, random = time.process_time() + seconds, np.random.default_rng(seed)
    for clashing in _clashing_sets(conflicts, seed, deadline):
        literals = random.permutation(conflicts.choices.take(clashing).literals)
        cliques = Rows(*conflicts.graph.partition(literals, len(clashing) - 1))
        if len(cliques) < len(clashing):
            clauses = conflicts.origins[clashing]
            return Multipliers(clauses, np.ones_like(clauses), cliques, np.ones_like(cliques.sizes))
    return None


def _clashing_sets(conflicts: ConflictGraph, seed: int, deadline: float) -> Iterator[Ints]:
    """Sets of choices that all clash, and so share no literal."""
    sizes = conflicts.choices.sizes
    if not sizes.all():
        yield ints([int(sizes.argmin())])
    graph = _clash_graph(conflicts, seed)
    starts = np.flatnonzero(graph.degrees() >= 2).tolist()
    for noise in range(_ROUNDS):
        tried, long_shots = set(), _LONG_SHOTS
        for start in starts:
            if time.process_time() > deadline:
                return
            clashing = np.sort(graph.dense_clique(start, sizes, noise // 2))
            likely = len(clashing) > sizes[start]
            if len(clashing) > 2 and (likely or long_shots) and clashing.tobytes() not in tried:
                tried.add(clashing.tobytes())
                long_shots -= not likely
                yield clashing


def _clash_graph(conflicts: ConflictGraph, seed: int) -> Adjacency:
    choices = conflicts.choices
    keys = np.sort(
        pair_keys(conflicts.graph.clashes(choices.sizes, choices.literals, _CLASH_STEPS))
    )
    mutual = keys[1:][keys[1:] == keys[:-1]]
    return Adjacency(len(choices), mutual.view(np.int32), seed)

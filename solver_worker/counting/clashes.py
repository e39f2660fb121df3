"""The cheap case: choice clauses that clash with each other, and too few cliques among them.

Two choices clash if most literals of each exclude a literal of the other, as do two pigeons, or
two neighbours in a colouring. So a pigeonhole problem is a clique of clashing choices.
"""

import time
from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, pair_keys
from solver_worker.choices._cliques import Graph
from solver_worker.choices.exclusions import Exclusions
from solver_worker.counting.weighing import Weighing

_CLASH_STEPS = 100_000_000
_ROUNDS = 8
# In a round. Fewer clauses than literals fail only where a clique takes several from each.
_LONG_SHOTS = 4


def refute_clashing(exclusions: Exclusions, seed: int, seconds: float) -> Weighing | None:
    deadline, random = time.process_time() + seconds, np.random.default_rng(seed)
    for crowd in _crowds(exclusions, seed, deadline):
        literals = random.permutation(exclusions.choices.take(crowd).literals)
        cliques = Rows(*exclusions.graph.partition(literals, len(crowd) - 1))
        if len(cliques) < len(crowd):
            clauses = exclusions.origins[crowd]
            return Weighing(clauses, np.ones_like(clauses), cliques, np.ones_like(cliques.sizes))
    return None


def _crowds(exclusions: Exclusions, seed: int, deadline: float) -> Iterator[Ints]:
    """Sets of choices that all clash, and so share no literal."""
    sizes = exclusions.choices.sizes
    if not sizes.all():
        yield ints([int(sizes.argmin())])
    graph = _clash_graph(exclusions, seed)
    starts = np.flatnonzero(graph.degrees() >= 2).tolist()
    for noise in range(_ROUNDS):
        tried, long_shots = set(), _LONG_SHOTS
        for start in starts:
            if time.process_time() > deadline:
                return
            crowd = np.sort(graph.dense_clique(start, sizes, noise // 2))
            likely = len(crowd) > sizes[start]
            if len(crowd) > 2 and (likely or long_shots) and crowd.tobytes() not in tried:
                tried.add(crowd.tobytes())
                long_shots -= not likely
                yield crowd


def _clash_graph(exclusions: Exclusions, seed: int) -> Graph:
    choices = exclusions.choices
    keys = np.sort(
        pair_keys(exclusions.graph.clashes(choices.sizes, choices.literals, _CLASH_STEPS))
    )
    mutual = keys[1:][keys[1:] == keys[:-1]]
    return Graph(len(choices), mutual.view(np.int32), seed)

"""The cheap case: choice clauses that clash with each other, and too few cliques among them.

Two choices clash if most literals of each exclude a literal of the other, as do two pigeons, or
two neighbours in a colouring. So a pigeonhole problem is a clique of clashing choices.
"""

import heapq
import time
from collections.abc import Iterator
from operator import itemgetter
from random import Random

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, pair_keys
from amobus.wire.messages import Certificate
from solver_worker.analysis._graph import CliqueFinder, graph_of
from solver_worker.analysis.analysis import Analysis

_CLASH_STEPS = (50, 5_000_000, 100_000_000)  # For each literal, at least, and at most.
_ROUNDS = 8
# In a round. Fewer clauses than literals fail only where a clique takes several from each.
_LONG_SHOTS = 4


def refute_clashing(analysis: Analysis, seed: int, seconds: float) -> Certificate | None:
    deadline, random = time.process_time() + seconds, Random(seed)
    choices = analysis.open(analysis.clauses.take(analysis.choices))
    finder = CliqueFinder(analysis.conflict_graph, seed)
    pairs = finder.clashes(choices.sizes, choices.literals, analysis.problem.steps(*_CLASH_STEPS))
    for clashing in _clashing_sets(choices, pairs, seed, deadline):
        members, most = choices.take(clashing), len(clashing) - 1
        cliques = finder.partition(_shuffled(members.literals, random), most)
        if len(cliques) > most and members.sizes.max() > most:
            cliques = finder.partition_across(members, most)
        if len(cliques) <= most:
            whole = analysis.whole.take(analysis.choices[clashing])
            return Certificate(whole, ints([1] * len(whole)), cliques, ints([1] * len(cliques)))
    return None


def _clashing_sets(choices: Rows, pairs: Ints, seed: int, end: float) -> Iterator[Ints]:
    """Sets of choices that all clash, and so share no literal."""
    sizes = choices.sizes
    if not sizes.all():
        yield ints([int(sizes.argmin())])
    keys = np.sort(pair_keys(pairs))
    graph = graph_of(len(choices), lambda: [keys[1:][keys[1:] == keys[:-1]].view(np.int32)])
    among_choices = CliqueFinder(graph, seed)
    starts = np.flatnonzero((graph.sizes >= 2) & (sizes >= min(3, sizes.max(initial=0)))).tolist()
    for noise in range(_ROUNDS):
        tried, long_shots = set(), []
        for start in starts:
            if time.process_time() > end:
                break
            clashing = np.sort(among_choices.dense_clique(start, sizes, noise // 2))
            if len(clashing) > 2 and clashing.tobytes() not in tried:
                tried.add(clashing.tobytes())
                if len(clashing) > sizes[start]:
                    yield clashing
                else:
                    long_shots.append((len(clashing) / sizes[start], clashing))
        yield from (shot for _, shot in heapq.nlargest(_LONG_SHOTS, long_shots, itemgetter(0)))


def _shuffled(literals: Ints, random: Random) -> Ints:
    """NumPy's generators take as long to import as a small count takes."""
    return literals[np.argsort(np.frombuffer(random.randbytes(4 * len(literals)), np.int32))]

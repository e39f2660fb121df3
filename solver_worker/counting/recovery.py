"""Recovers cardinality bounds that arrive encoded: as counters, totalizers or decision diagrams.

An encoding's own variables lie in no triangle of mutexes, and the literals that are worth counting
do. So the former fall into components, whose inputs are each a guess at a bound's literals. A
solver then guesses the limit (after Biere, Le Berre, Lonca and Manthey, 2014). A guess is proved
only when a refutation rests on it.
"""

import random
import time
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from amobus.formula.rows import Ints, Mask, Rows, distinct
from solver_worker.analysis._graph import CliqueFinder, components
from solver_worker.analysis.problem import Problem
from solver_worker.checking.certificates import implies_bound
from solver_worker.checking.consequences import Minisat

_LEAST_INPUTS = 4
_MOST_CLAUSES = 100_000  # Of one component.
_PROBE_CONFLICTS = 100
_ORDERS = 3  # A weighted sum gives another limit in each.


@dataclass(frozen=True, eq=False)
class RecoveredBound:
    """In the input's numbers."""

    literals: list[int]
    limit: int
    encoding: Rows | None = None  # The input's clauses that imply it, unless it was declared.

    def proved(self) -> "RecoveredBound | None":
        """With its literals in an order that makes the proof quick, if there is one."""
        if self.encoding is None:
            return self
        for literals in (_along_encoding(self.literals, self.encoding), self.literals):
            if implies_bound(self.encoding, literals, self.limit):
                return replace(self, literals=literals)
        return None


def recover_bounds(problem: Problem, seconds: float) -> list[RecoveredBound]:
    deadline, finder = time.process_time() + seconds, CliqueFinder(problem.mutexes, 0)
    found: list[RecoveredBound] = []
    tried: set[bytes] = set()
    # A modulo totalizer has a few lone triangles of its own.
    in_one, in_two = finder.in_triangles(1), finder.in_triangles(2)
    for is_counted in [in_one] if np.array_equal(in_one, in_two) else [in_one, in_two]:
        is_input = np.repeat(is_counted[0::2] | is_counted[1::2], 2)
        for clauses in _encodings(problem, is_input):
            if time.process_time() > deadline:
                return found
            held = distinct(clauses.literals[is_input[clauses.literals]])
            if (key := held.tobytes() + clauses.sizes.tobytes()) not in tried:
                tried.add(key)
                found += _guessed(clauses.map(problem.restore), _counted_literals(problem, held))
    return found


def _counted_literals(problem: Problem, held: Ints) -> list[list[int]]:
    """Guesses. Of an input that occurs with both signs, the first has the one in more mutexes."""
    is_both, degrees = np.isin(held ^ 1, held), problem.mutexes.sizes
    is_less = 2 * degrees[held] + (held & 1 == 0) < 2 * degrees[held ^ 1] + (held & 1)
    guesses = [held[~is_both | is_less], held[~is_both | ~is_less]][: 1 + is_both.any()]
    return [problem.restore(needed ^ 1).tolist() for needed in guesses]


def _encodings(problem: Problem, is_input: Mask) -> Iterator[Rows]:
    """The clauses of each component that could be one, the smallest first."""
    own = np.flatnonzero(~is_input).astype(np.int32)
    near = problem.mutexes.take(own)
    pairs = np.column_stack([np.repeat(own, near.sizes), near.literals])
    pairs = pairs[is_input[near.literals] | (pairs[:, 0] < near.literals)]
    clauses = Rows.join([problem.clauses, Rows.uniform(pairs ^ 1, 2)])
    variables = clauses.keep(~is_input[clauses.literals]).map(lambda literals: literals >> 1)
    clauses, variables = clauses.select(variables.sizes > 0), variables.select(variables.sizes > 0)
    count = len(problem.variables)
    roots = components(variables, count)
    owners: Ints = roots[variables.literals[variables.starts]]
    sizes = np.bincount(owners, minlength=count).astype(np.int32)
    members = Rows(sizes, np.argsort(owners).astype(np.int32))
    inputs = np.bincount(owners, clauses.sizes - variables.sizes, count)
    # A counter has about as many variables as inputs, or more, and some clause of three literals.
    is_able = (inputs >= _LEAST_INPUTS) & (np.bincount(roots, minlength=count) >= _LEAST_INPUTS)
    is_able &= np.bincount(owners, clauses.sizes > 2, count) > 0
    able = np.flatnonzero(is_able & (members.sizes <= _MOST_CLAUSES))
    for root in able[np.argsort(members.sizes[able], kind="stable")].tolist():
        yield clauses.take(members.row(root))


def _guessed(encoding: Rows, guesses: list[list[int]]) -> Iterator[RecoveredBound]:
    """The limit is the most literals that can be true together, whichever they are."""
    solver = Minisat(encoding)

    def is_refuted(assumed: list[int]) -> bool:
        return solver.solve(assumed, _PROBE_CONFLICTS) is False

    for literals in (literals for literals in guesses if len(literals) >= _LEAST_INPUTS):
        counts, chance = range(len(literals) + 1), random.Random(0)
        limit = bisect_left(counts, True, key=lambda count: is_refuted(literals[:count])) - 1
        others = (chance.sample(literals, limit + 1) for _ in range(_ORDERS))
        is_tight = (is_refuted(other) and not is_refuted(other[1:]) for other in others)
        if 0 < limit < len(literals) and all(is_tight):
            yield RecoveredBound(literals, limit, encoding)


def _along_encoding(literals: list[int], encoding: Rows) -> list[int]:
    """By their distance from one end of it, which is the order of a counter's inputs."""
    inputs, holding = set(map(abs, literals)), defaultdict(list)
    for clause in encoding:
        for literal in clause:
            holding[abs(literal)].append(clause)
    end = abs(literals[0])
    for _ in range(2):
        reached, places = [end], {end: 0}
        for variable in reached:  # It also meets those that are added.
            for clause in holding[variable] if variable == end or variable not in inputs else ():
                new = [other for other in map(abs, clause) if other not in places]
                places.update((other, len(reached)) for other in new)
                reached += new
        end = max(inputs, key=places.__getitem__)
    return sorted(literals, key=lambda literal: places[abs(literal)])

"""The general case, as a linear program.

Read each clause as "the sum of its literals is at least 1" and each clique as "at most 1", and add
the bounds. While that has a solution, add cliques that the solution violates. Once it has none,
some weighted sum of its rows is absurd, and the dual ray gives the weights. They are rounded to
integers and checked in exact arithmetic, so nothing rests on floating point.
"""

from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Floats, Ints, Mask, Rows, distinct, joined
from amobus.sums.bounds import Bounds
from amobus.wire.messages import Certificate
from solver_worker.analysis._graph import CliqueFinder
from solver_worker.analysis.analysis import Analysis
from solver_worker.counting.highs import Program

_MAX_LITERALS = 5_000_000  # Larger programs are not solved in any time worth waiting for.
_LEAST_VIOLATION = 1e-3
_MAX_WEIGHT = 2**24  # The weights of the clauses that share a false literal are added up.


def refute_by_program(
    analysis: Analysis, known: Rows, bounds: Bounds, ignored: Mask, seed: int, most_rows: float
) -> Iterator[Certificate]:
    """Roundings of the ray, small weights first. `known` are cliques to start with.

    Clauses with an `ignored` literal are left out. Every bound has a weight, which may be 0.
    """
    finder, random = CliqueFinder(analysis.conflict_graph, seed), np.random.default_rng(seed)
    is_settled = analysis.false | (analysis.values != 0) | ignored
    # Cliques stand for the other binary clauses.
    longer = np.flatnonzero(analysis.clauses.sizes > 2).astype(np.int32)
    places = distinct(joined([analysis.choices, longer]))
    places = places[analysis.clauses.all(~ignored[analysis.clauses.literals])[places]]
    clauses = analysis.open(analysis.clauses.take(places))
    found = known.keep(~is_settled[known.literals])
    found = found.select(found.sizes > 1)
    if len(clauses) + len(found) > most_rows:
        found = found.select(found.sizes > 2)  # The pairs that matter will be violated.
    is_small = len(clauses.literals) + len(found.literals) <= _MAX_LITERALS
    if not (is_small and 0 < len(clauses) + len(bounds) <= most_rows - len(found)):
        return
    program, cliques = Program(len(analysis.problem.variables)), Rows()
    program.add(clauses, 1, np.inf)
    undecided = bounds.rows.keep(~analysis.false[bounds.rows.literals ^ 1])
    room = bounds.limits.astype(float) - bounds.rows.sizes + undecided.sizes
    program.add(undecided, -np.inf, room)
    while True:
        program.add(found, -np.inf, 1)
        cliques = Rows.join([cliques, found])
        if (values := program.solution()) is None:
            break
        values[is_settled] = 0
        starts = random.permutation(np.flatnonzero(values > _LEAST_VIOLATION).astype(np.int32))
        found = analysis.open(finder.heavy_cliques(starts, values, 1 + _LEAST_VIOLATION))
        if not 0 < len(found) <= most_rows - len(clauses) - len(cliques):
            return
    for weights in _roundings(np.abs(program.ray())):
        ends = np.cumsum([len(clauses), len(bounds)])
        of_clauses, of_bounds, of_cliques = np.split(weights, ends)
        yield Certificate(
            analysis.whole.take(places[of_clauses > 0]),
            of_clauses[of_clauses > 0],
            cliques.select(of_cliques > 0),
            of_cliques[of_cliques > 0],
            bounds.rows,
            bounds.limits,
            of_bounds,
        )


def _roundings(ray: Floats) -> Iterator[Ints]:
    if 0 < ray.max(initial=0) < np.inf:
        ray = ray / ray.max()
        smallest = ray[ray > 1e-5].min()
        for scale in (*(multiple / smallest for multiple in (1, 2, 6, 60)), _MAX_WEIGHT):
            yield np.rint(ray * scale).astype(np.int32)

"""At-most-ones that arrive encoded, as the mutexes that they stand for.

Unit propagation tells which values of the choices exclude each other, whatever the encoding. An
encoding made of binary clauses says no more than that, so its variables can go.
"""

import numpy as np

from amobus.formula.rows import Mask, Rows, distinct, joined, marked, pair_keys
from clusterer.bands.choices import LEAST_VALUES
from solver_worker.analysis._graph import components
from solver_worker.analysis.choices import exactly_ones
from solver_worker.analysis.problem import Problem, edges
from solver_worker.checking.original import Original
from solver_worker.checking.rewriting import Rewriting

_STEPS = 100_000_000  # Of probing, for all values. That is under a second.
_STEPS_FOR_CHOICES = (5, 2_000_000, 10_000_000)  # For each literal, at least, and at most.
_SAMPLES = 31
_LEAST_PART = 0.1  # Of a formula's clauses, in the encodings. Fewer are not worth a cover.


def recover_encodings(original: Original, problem: Problem) -> Rewriting | None:
    least = 2 * _LEAST_PART * (original.tally.clauses + original.tally.mutexes)
    given = problem.clauses.select(problem.clauses.sizes >= LEAST_VALUES).literals
    degrees = problem.mutexes.sizes.reshape(-1, 2).sum(axis=1)
    if degrees[~marked(given >> 1, len(degrees))].sum() < least:
        return None
    if (propagator := problem.propagator()).contradictory:
        return None
    clauses, count = Rows(*propagator.open_clauses()[:2]), problem.literal_count
    long = clauses.select(clauses.sizes >= LEAST_VALUES)
    choices = exactly_ones(long, propagator, count, problem.steps(*_STEPS_FOR_CHOICES))
    if not len(choices):
        return None
    is_value = marked(values := distinct(choices.literals), count)
    is_dropped = _encoding_variables(clauses, is_value, problem, propagator.values() == 0)
    if degrees[is_dropped].sum() < least:
        return None
    stride = len(values) // _SAMPLES + 1
    propagator.probe(values[::stride].copy(), is_value, _STEPS // stride)
    if propagator.steps * stride > _STEPS:
        return None
    pairs, failed = propagator.probe(values, is_value, 2 * _STEPS)
    if propagator.steps > 2 * _STEPS:
        return None
    stated = pair_keys(joined(edges(problem.mutexes, is_value)))
    implied = np.setdiff1d(distinct(pair_keys(pairs)), stated, assume_unique=True).view(np.int32)

    def hold_any(rows: Rows) -> Mask:
        return ~rows.all(~is_dropped[problem.indices(rows.literals) >> 1])

    return Rewriting(
        hold_any(Rows.join(original.clauses)),
        hold_any(Rows.uniform(original.mutexes(), 2)),
        Rows.uniform(-problem.restore(failed), 1),
        problem.restore(implied),
    )


def _encoding_variables(clauses: Rows, is_value: Mask, problem: Problem, is_open: Mask) -> Mask:
    """Those in components of binary clauses that do nothing but exclude values."""
    short = clauses.select(clauses.sizes == 2).literals ^ 1
    mutexes = joined([*edges(problem.mutexes, is_open), short]).reshape(-1, 2)
    is_other = is_open[0::2] & ~(is_value[0::2] | is_value[1::2])
    are_others = is_other[mutexes >> 1]
    owners = components(Rows.uniform(mutexes[are_others.all(axis=1)] >> 1, 2), len(is_other))
    is_odd = ~(are_others | is_value[mutexes]).all(axis=1)
    needed = joined([clauses.select(clauses.sizes > 2).literals, mutexes[is_odd].ravel()])
    result: Mask = is_other & ~marked(owners[needed >> 1], len(owners))[owners]
    return result

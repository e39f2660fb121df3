"""The clauses that take exactly one true literal, however their at-most-one is encoded."""

import numpy as np

from amobus.formula.rows import Rows, are_missing, distinct, marked, pair_keys
from solver_worker.analysis._propagator import Propagator


def exactly_ones(clauses: Rows, propagator: Propagator, literal_count: int, steps: int) -> Rows:
    """A guess: those of these open clauses whose first literal rules out the others."""
    firsts = clauses.literals[clauses.starts]
    pairs, _ = propagator.probe(distinct(firsts), marked(clauses.literals, literal_count), steps)
    wanted = np.column_stack([np.repeat(firsts, clauses.sizes), clauses.literals]).ravel()
    is_allowed = are_missing(pair_keys(wanted), np.sort(pair_keys(pairs)))
    return clauses.select(clauses.keep(is_allowed).sizes == 1)

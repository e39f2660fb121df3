"""Checks that the assumptions which a core leaves out played no part in a refutation.

The evidence is a partial assignment that holds them. Laid over any model of the core, it must give
a model of all the assumptions. There is none of those, so the core has none either.
"""

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, joined
from solver_worker.checking.conditioning import truth_of
from solver_worker.checking.consequences import Consequences
from solver_worker.checking.original import Original


def flaw_in_core(original: Original, assumptions: Ints, core: Ints, assignment: Ints) -> str:
    """Or "". Where the assignment leaves a constraint open, it may only repeat what follows."""
    is_true = truth_of(assignment)
    if is_true(-assignment).any():
        return "the assignment behind a core contradicts itself"
    # Each as a limit on its true literals.
    bounds = [(rows.map(np.negative), rows.sizes - 1) for rows in original.clauses]
    bounds += [(Rows.uniform(batch.mutexes, 2), ints([1])) for batch in original.batches]
    bounds += [(rows, ints([1])) for rows in original.groups]
    bounds.append((original.bounds, original.limits))
    needed, is_broken = [assumptions[~is_true(assumptions)]], False
    for rows, limits in bounds:
        unsettled = rows.select(rows.keep(~is_true(-rows.literals)).sizes > limits).literals
        needed.append(unsettled[is_true(unsettled)])
        is_broken |= bool((rows.keep(is_true(rows.literals)).sizes > limits).any())
    # An assignment that breaks a constraint refutes the core outright, if all of it follows.
    wanted = np.setdiff1d(assignment if is_broken else joined(needed), core).tolist()
    consequences = Consequences(original, core)
    if is_true(-assumptions).any() or not all(consequences.has_clause([x]) for x in wanted):
        return "a core leaves out an assumption that may matter"
    return ""

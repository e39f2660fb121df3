"""Checks that a refutation needs no assumption beyond its core."""

import numpy as np

from amobus.formula.rows import Ints, Rows, joined
from amobus.sums.bounds import Bounds
from solver_worker.checking.conditioning import truth_of
from solver_worker.checking.consequences import Consequences, Minisat
from solver_worker.checking.original import Original, WrongAnswer


def check_core(original: Original, assumptions: Ints, core: Ints, assignment: Ints) -> None:
    """Laid over any model of the core, the assignment must give one of all the assumptions.

    There is none of those, so the core has none either. Where the assignment leaves a constraint
    open, it may only repeat what follows.
    """
    is_true = truth_of(assignment)
    if is_true(-assignment).any():
        raise WrongAnswer("the assignment behind a core contradicts itself")
    mutexes = (Rows.uniform(batch.mutexes, 2) for batch in original.batches)
    clauses = (Bounds.of_clauses(rows, np.negative) for rows in original.clauses)
    needed, is_broken = [assumptions[~is_true(assumptions)]], False
    for bounds in (*clauses, *map(Bounds.at_most_one, mutexes), original.declared):
        literals = bounds.rows.literals
        unsettled = bounds.rows.select(bounds.loads(~is_true(-literals)) > bounds.limits).literals
        needed.append(unsettled[is_true(unsettled)])
        is_broken |= bool((bounds.loads(is_true(literals)) > bounds.limits).any())
    # An assignment that breaks a constraint refutes the core outright, if all of it follows.
    wanted = np.setdiff1d(assignment if is_broken else joined(needed), core).tolist()
    consequences = Consequences(original, core)
    if is_true(-assumptions).any() or not all(consequences.has_clause([x]) for x in wanted):
        raise WrongAnswer("a core leaves out an assumption that may matter")


def check_cubes(refuted: Rows, core: Ints) -> None:
    """Every assignment that meets the core must lie in a cube, however those were made."""
    if Minisat(refuted.map(np.negative)).solve(core.tolist()) is not False:
        raise WrongAnswer(f"the {len(refuted)} refuted cubes leave a part of the search out")

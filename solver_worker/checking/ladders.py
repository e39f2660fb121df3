"""An objective whose soft literals each imply the next, such as "at most k colours" for each k.

The models that meet rung k cost at most the weights before it, and all others cost more.
"""

from collections import Counter
from dataclasses import replace
from itertools import accumulate

import numpy as np

from amobus.formula.rows import Ints, Rows, ints, joined
from solver_worker.checking.conditioning import condition, truth_of
from solver_worker.checking.consequences import RowChecker
from solver_worker.checking.original import Original, WrongAnswer


class Ladder:
    def __init__(self, original: Original, rungs: Ints) -> None:
        """Raises WrongAnswer unless each implies the next, and they are the objective or none."""
        self._original, self._rungs, objective = original, rungs, original.objective.positive()
        # For each rung, for a last that any model meets, and for having no model.
        self.costs = [objective.total, objective.total + 1]
        if not len(rungs):
            return
        weights = Counter[tuple[int, ...]]()
        for clause, weight in zip(objective.clauses, objective.weights.tolist(), strict=True):
            weights[tuple(clause)] += weight
        listed = [(literal,) for literal in rungs.tolist()]
        if sorted(weights) != sorted(listed):
            raise WrongAnswer("a ladder is not the objective")
        steps = Rows.uniform(np.column_stack([rungs[:-1], -rungs[1:]]), 2)
        RowChecker(original, ints()).check_cliques(steps)
        self.costs[:1] = accumulate(map(weights.__getitem__, listed), initial=0)

    def formula(self, rung: int) -> Original:
        """It has a model just if the input has one that meets the rung."""
        formula = _given(self._original, self._rungs[rung:])
        # What is left of the ladder would hide a symmetry, such as that of the colours.
        lower = -self._rungs[:rung]
        return _given(formula, lower) if _is_autarky(formula, lower) else formula


def _given(original: Original, units: Ints) -> Original:
    """Without the mutexes that they settle, which would only be taken for structure."""
    if not len(units):
        return original
    *conditioned, facts = condition(original, units).original.batches
    is_true, batches = truth_of(facts.clauses.literals), []
    for batch in conditioned:
        is_open = ~is_true(-batch.mutexes).reshape(-1, 2).any(axis=1)
        batches.append(replace(batch, mutexes=batch.mutexes[np.repeat(is_open, 2)], places=ints()))
    return Original([*batches, facts])


def _is_autarky(formula: Original, literals: Ints) -> bool:
    """Whether they satisfy each clause that they touch, so that any model can take them on."""
    is_true = truth_of(literals)
    must_not_be_true = [-literals, formula.declared.rows.literals]
    mutexes = Rows.uniform(-formula.mutexes(), 2)
    for clauses in (mutexes, *formula.clauses):
        must_not_be_true.append(-clauses.select(clauses.all(~is_true(clauses.literals))).literals)
    return not is_true(joined(must_not_be_true)).any()

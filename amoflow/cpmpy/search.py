"""One call of `solve`: for any model, or for one of the least cost.

A horizon is mostly far too long, and every band grows with it. So a short search comes first, on a
coarse grid of values if the ranges are large. Its best cost narrows the ranges for the long one.
"""

import contextlib
import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cpmpy.expressions.core import Comparison

from amobus.errors import TimedOut
from amobus.formula.limits import MAX_WEIGHT
from amoflow.cpmpy.arithmetic import weighted
from amoflow.cpmpy.domains import Domains, summands
from amoflow.cpmpy.encoding import Encoding
from amoflow.cpmpy.formula import FOLLOWS, IMPLIES
from amoflow.cpmpy.linear import Linear
from amoflow.cpmpy.model import Model

_COARSE_VALUES, _LEAST_FOR_COARSE = 64, 20_000  # In the largest range, and in all of them.
_CONFLICTS = 500  # For each step of a short search.
_MOST_TERMS, _MOST_VALUES = 200, 20_000  # Of an objective, for such a step to encode its bound.
_MOST_FOR_BOUNDS = 3  # With more, they become soft clauses for `minimize`.


@dataclass
class Search:
    model: Model
    variables: list[Any]
    assumptions: list[Any]
    hints: list[tuple[Any, int]]
    deadline: float
    values: dict[str, int] | None = None  # By name, in the best model so far.
    cost: int = 0
    core: list[Any] = field(default_factory=list)
    is_finished: bool = False  # There is no model, or none that is cheaper.

    def run(self, objective: Any | None) -> None:
        with contextlib.suppress(TimedOut):
            if objective is not None and not self.model.is_exposed:
                self._minimise(objective)
                return
            encoding = self.model.lasting(self.deadline)
            self._follow_hints(encoding, 0 if objective is None else objective)
            if objective is not None:
                self._descend(encoding, objective, is_short=False)
            elif self.values is None:
                verdict = encoding.formula.solve(self._assumed(encoding), self._seconds)
                self._note(encoding, verdict, Linear())

    def _follow_hints(self, encoding: Encoding, objective: Any) -> None:
        """They are assumed for a short search, and preferred after it."""
        if self.hints:
            formula, cost = encoding.formula, encoding.linear(objective, FOLLOWS)
            hinted = [x for v, value in self.hints for x in encoding.linear(v).spelling(value)]
            if formula.solve_briefly(
                [*self._assumed(encoding), *hinted], _CONFLICTS, self._seconds
            ):
                self._note(encoding, True, cost)
            else:
                formula.set_phases(hinted)

    def _minimise(self, objective: Any) -> None:
        if self.hints:
            hinted = Domains([*self.model.constraints, *(Comparison("==", *h) for h in self.hints)])
            with (encoding := self.model.encoded(hinted, self.deadline, 1)).formula:
                self._follow_hints(encoding, objective)
        domains, before = self._narrowed(objective), math.inf
        while 2 * (step := _step(domains)) <= before:
            with (encoding := self.model.encoded(domains, self.deadline, step)).formula:
                self._descend(encoding, objective, is_short=True)
            if self.is_finished and step == 1:
                return
            self.is_finished, before, domains = False, step, self._narrowed(objective)
        is_sum = sum(part is not None for part, _ in summands(objective)) > _MOST_FOR_BOUNDS
        with (encoding := self.model.encoded(domains, self.deadline, 1, is_sum)).formula:
            if not (is_sum and self._race(encoding, objective)):
                self._descend(encoding, objective, is_short=False)

    def _narrowed(self, objective: Any) -> Domains:
        """To the solutions that are better than the best so far."""
        better = [] if self.values is None else [Comparison("<", objective, self.cost)]
        return Domains([*self.model.constraints, *better])

    def _descend(self, encoding: Encoding, objective: Any, is_short: bool) -> None:
        """Asks for a better model until there is none. Long strides get only a short search.

        Bisection would refute several bounds near the optimum, and each is as dear as the last.
        """
        cost, assumed = encoding.linear(objective, FOLLOWS), self._assumed(encoding)
        formula, low = encoding.formula, cost.low

        def solve(assumptions: list[int], briefly: bool) -> bool | None:
            if briefly:
                return formula.solve_briefly(assumptions, _CONFLICTS, self._seconds)
            return formula.solve(assumptions, self._seconds)

        if self.values is None:
            self._note(encoding, solve(assumed, is_short), cost)
        is_large = (
            len(cost.terms) > _MOST_TERMS or sum(x.size for x, _ in cost.terms) > _MOST_VALUES
        )
        if self.values is None or (is_short and is_large):
            return
        stride = self.cost - low
        while low < self.cost:
            stride = max(1, min(stride, (self.cost - low) // 2))
            within = [encoding.literal(cost.times(1, stride - self.cost), "<=", IMPLIES)]
            if stride == 1 and not self.model.is_exposed:  # Solvers make more of a fact.
                formula.require(within.pop())
            if verdict := solve([*assumed, *within], is_short or stride > 1):
                self._note(encoding, verdict, cost)
                stride *= 2
            elif verdict is False:
                low = self.cost - stride + 1
            elif stride == 1:
                return
            else:
                stride //= 4
        self.is_finished = True

    def _race(self, encoding: Encoding, objective: Any) -> bool:
        """False if a weight is too large for a soft clause."""
        cost, formula = encoding.linear(objective, FOLLOWS), encoding.formula
        terms = weighted(cost, on_ladders=True)
        if any(weight > MAX_WEIGHT for weight, _ in terms):
            return False
        for weight, literal in terms:
            formula.add_soft([-literal], weight)
        best = formula.minimize(self._assumed(encoding), self._seconds)
        self._note(encoding, formula.get_status(), cost)
        if best and self.values is not None:
            self.is_finished = cost.low + best.bound >= self.cost
        return True

    @property
    def _seconds(self) -> float:
        """That are left."""
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise TimedOut
        return seconds

    def _assumed(self, encoding: Encoding) -> list[int]:
        for variable in self.variables:  # One that is new may bring constraints.
            encoding.variable(variable)
        return [encoding.truth(assumption, IMPLIES) for assumption in self.assumptions]

    def _note(self, encoding: Encoding, verdict: bool | None, cost: Linear) -> None:
        formula = encoding.formula
        if verdict is False:
            core, assumed = set(formula.get_core() or ()), self._assumed(encoding)
            self.core = [a for a, x in zip(self.assumptions, assumed, strict=True) if x in core]
            self.is_finished = True
        elif verdict:
            is_true = np.zeros(2 * formula.nof_vars() + 1, np.bool_)
            is_true[formula.get_model()] = True
            if self.values is None or cost.value_in(is_true) < self.cost:
                values = {v.name: encoding.variable(v).value_in(is_true) for v in self.variables}
                self.cost, self.values = cost.value_in(is_true), values


def _step(domains: Domains) -> int:
    ranges = (bounds for name, bounds in domains.ranges.items() if name not in domains.views)
    sizes = [high - low for low, high in ranges]
    return -(-max(sizes) // _COARSE_VALUES) if sum(sizes) > _LEAST_FOR_COARSE else 1

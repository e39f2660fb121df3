"""One call of `solve`: for any model, or for one of the least cost.

A horizon is mostly far too long, and every band grows with it. So short searches come first, on
ever finer grids if the ranges are large. Each narrows the ranges for the next, and starts it.
"""

import contextlib
import threading
import time
from concurrent.futures import ThreadPoolExecutor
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
from amoflow.requests.replies import Solution

_COARSE_VALUES, _LEAST_FOR_COARSE = 64, 20_000  # In the largest range, and in all of them.
_REFINEMENT = 4  # From one grid to the next.
_CONFLICTS, _EASY_CONFLICTS = 500, 50  # For a step of a short search, and for a longer stride.
_MOST_TERMS, _MOST_VALUES = 200, 20_000  # Of an objective, for each step to encode a bound on it.
_MOST_FOR_BOUNDS = 3  # With more, they also become soft clauses.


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
    _noting: threading.Lock = field(default_factory=threading.Lock)

    def run(self, objective: Any | None) -> None:
        with contextlib.suppress(TimedOut):
            if objective is not None and not self.model.is_exposed:
                self._minimise(objective)
                return
            encoding = self.model.lasting(self.deadline)
            self._follow(self.hints, encoding, 0 if objective is None else objective)
            if objective is not None:
                self._descend(encoding, objective, is_short=False)
            elif self.values is None:
                formula = encoding.formula
                if formula.solve(self._assumed(encoding), self._seconds) is not None:
                    self._note(encoding, Linear(), formula.get_model())

    def _follow(self, hints: list[tuple[Any, int]], encoding: Encoding, objective: Any) -> None:
        """They are assumed for a short search, and preferred after it."""
        if hints:
            formula, cost = encoding.formula, encoding.linear(objective, FOLLOWS)
            hinted = [x for v, value in hints for x in encoding.linear(v).spelling(value)]
            if formula.solve_within([*self._assumed(encoding), *hinted], _CONFLICTS, self._seconds):
                self._note(encoding, cost, formula.get_model())
            else:
                formula.set_phases(hinted)

    def _minimise(self, objective: Any) -> None:
        if self.hints:
            hinted = Domains([*self.model.constraints, *(Comparison("==", *h) for h in self.hints)])
            with (encoding := self.model.encoded(hinted, self.deadline, 1)).formula:
                self._follow(self.hints, encoding, objective)
        step = _step(domains := self._narrowed(objective))
        while step:
            with (encoding := self.model.encoded(domains, self.deadline, step)).formula:
                self._descend(encoding, objective, is_short=True)
            if self.is_finished and step == 1:
                return
            self.is_finished, domains = False, self._narrowed(objective)
            step = min(_step(domains), step // _REFINEMENT) if self.values else 0
            step = 0 if step == 1 else step  # The long search has every value.
        with (encoding := self.model.encoded(domains, self.deadline, 1)).formula:
            if sum(part is not None for part, _ in summands(objective)) <= _MOST_FOR_BOUNDS:
                self._descend(encoding, objective, is_short=False)
            else:
                self._race(encoding, domains, objective)

    def _narrowed(self, objective: Any) -> Domains:
        """To the solutions that are as good as the best so far."""
        better = [] if self.values is None else [Comparison("<=", objective, self.cost)]
        return Domains([*self.model.constraints, *better])

    def _descend(self, encoding: Encoding, objective: Any, is_short: bool) -> None:
        """Asks for a better model until there is none. Long strides get only a short search.

        Bisection would refute several bounds near the optimum, and each is as dear as the last.
        """
        cost, assumed = encoding.linear(objective, FOLLOWS), self._assumed(encoding)
        formula, low, stride = encoding.formula, cost.low, cost.high - cost.low
        if self.values is not None:  # The solver then searches near it.
            self._follow([(v, self.values[v.name]) for v in self.variables], encoding, objective)
        while True:
            formula.clear_interrupt()
            if self.values is not None and low >= self.cost:
                self.is_finished = True
            if self.is_finished or (is_short and self.values is not None and _is_large(cost)):
                return
            within, is_first = [], self.values is None
            if not is_first:
                stride = max(1, min(stride, (self.cost - low) // 2))
                bound = self.cost - stride
                within.append(encoding.literal(cost.times(1, -bound), "<=", IMPLIES))
                if stride == 1 and not self.model.is_exposed:  # Solvers make more of a fact.
                    formula.require(within.pop())
            is_needed = is_first or stride == 1
            conflicts = _CONFLICTS if is_short or not is_needed else None
            before = formula.conflicts
            verdict = formula.solve_within([*assumed, *within], conflicts, self._seconds)
            if verdict is False and not is_first:
                low = bound + 1
            elif verdict is not None:
                self._note(encoding, cost, formula.get_model())
                stride *= 2 if formula.conflicts - before < _EASY_CONFLICTS else 1
            elif is_short and is_needed:
                return
            else:
                stride = stride // 4 or 1

    def _race(self, bounded: Encoding, domains: Domains, objective: Any) -> None:
        """`minimize` gets the terms as soft clauses. Where they are few, descent often beats it."""
        has_few = not _is_large(bounded.linear(objective, FOLLOWS)) and bounded.formula.may_share
        with (encoding := self.model.encoded(domains, self.deadline, 1, True)).formula as formula:
            cost, assumed = encoding.linear(objective, FOLLOWS), self._assumed(encoding)
            terms = weighted(cost, on_ladders=True)
            if any(weight > MAX_WEIGHT for weight, _ in terms):
                self._descend(bounded, objective, is_short=False)
                return
            for weight, literal in terms:
                formula.add_soft([-literal], weight)

            def note(best: Solution | None) -> None:
                if best is None or best.model:
                    self._note(encoding, cost, best.model if best else None)
                if best and self.values is not None and cost.low + best.bound >= self.cost:
                    self.is_finished = True
                bounded.formula.interrupt()

            with ThreadPoolExecutor(1) as pool:
                racing = pool.submit(lambda: note(formula.minimize(assumed, self._seconds, note)))
                try:
                    if has_few:
                        self._descend(bounded, objective, is_short=False)
                    else:
                        racing.result()
                finally:
                    formula.interrupt()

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

    def _note(self, encoding: Encoding, cost: Linear, model: list[int] | None) -> None:
        """None says that there is no model. It is for either thread."""
        formula = encoding.formula
        if model is None:
            core, assumed = set(formula.get_core() or ()), self._assumed(encoding)
            self.core = [a for a, x in zip(self.assumptions, assumed, strict=True) if x in core]
            self.is_finished = True
            return
        is_true = np.zeros(2 * formula.nof_vars() + 1, np.bool_)
        is_true[model] = True
        with self._noting:
            if self.values is None or cost.value_in(is_true) < self.cost:
                values = {v.name: encoding.variable(v).value_in(is_true) for v in self.variables}
                self.cost, self.values = cost.value_in(is_true), values


def _is_large(cost: Linear) -> bool:
    return len(cost.terms) > _MOST_TERMS or sum(x.size for x, _ in cost.terms) > _MOST_VALUES


def _step(domains: Domains) -> int:
    ranges = (bounds for name, bounds in domains.ranges.items() if name not in domains.views)
    sizes = [high - low for low, high in ranges]
    # A power of two, so that each grid has the values of the one before.
    return 1 << (max(sizes) // _COARSE_VALUES).bit_length() if sum(sizes) > _LEAST_FOR_COARSE else 1

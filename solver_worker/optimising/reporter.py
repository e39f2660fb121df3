"""How a search hands in its models and bounds, and learns those of the other strategies."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

from amobus.formula.rows import Ints
from amobus.wire.messages import Best, Incumbent, LowerBound
from solver_worker.checking.original import WrongAnswer

REPORT_PERIOD = 0.025  # Seconds between a search's looks at what the others have found.

# It returns the best of all, perhaps without a model that it has returned before.
Improve = Callable[[Incumbent | None, LowerBound | None], Best]


class Optimal(Exception):
    """The bound has met the cost, so every search is over."""


class Reporter:
    """Any of its methods may raise Optimal."""

    def __init__(
        self, name: str, total: int, check: Callable[[Ints], Incumbent], improve: Improve
    ) -> None:
        """`total` is the weight of all soft clauses. With no model yet, the cost is above that."""
        self._name, self._total, self._check, self._improve = name, total, check, improve
        self.best, self._own_bound, self._due = Best(), 0, 0.0
        self.cost, self.bound = total + 1, 0
        self.model: Ints | None = None

    @property
    def is_refuted(self) -> bool:
        """No model costs that much, so there is none. That is an answer, and not a bound."""
        return self._own_bound > self._total

    def run(self, search: Callable[..., None], *given: Any) -> None:
        """The search gets this reporter first."""
        with contextlib.suppress(Optimal):
            self.poll()
            search(self, *given)
            self.poll(at_once=True)

    def offer(self, true_variables: Ints) -> None:
        self._exchange(self._check(true_variables))

    def raise_bound(self, bound: int) -> None:
        """It must be a checker's, or rest on a SAT solver's verdicts alone."""
        self._own_bound = max(self._own_bound, bound)
        self.poll(at_once=bound >= self.cost)

    def poll(self, at_once: bool = False) -> None:
        if at_once or time.monotonic() >= self._due:
            self._exchange(None)

    def _exchange(self, found: Incumbent | None) -> None:
        is_news = self.bound < self._own_bound <= self._total
        news = self._improve(found, LowerBound(self._own_bound, self._name) if is_news else None)
        self.best = Best(news.incumbent or self.best.incumbent, news.bound)
        self.bound, self._due = news.bound.cost, time.monotonic() + REPORT_PERIOD
        if incumbent := self.best.incumbent:
            self.cost, self.model = incumbent.cost, incumbent.model
            if self.is_refuted:
                raise WrongAnswer("a formula that has a model was called unsatisfiable")
        if self.bound >= self.cost or self.is_refuted:
            raise Optimal

"""How a search hands in its models and bounds, and learns those of the other strategies."""

import contextlib
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from amobus.formula.rows import Ints

REPORT_PERIOD = 0.025  # Seconds between a search's looks at what the others have found.


class Report(NamedTuple):
    true_variables: Ints | None = None  # Of a model.
    bound: int = 0
    share: int = 0  # Its weight in taking turns from now on, if it wants another.


class Standing(NamedTuple):
    """What all the strategies have found."""

    cost: int  # With no model yet, more than any can cost.
    bound: int
    model: Ints | None


class BoundChecker(Protocol):
    """It has followed a search step by step."""

    @property
    def bound(self) -> int: ...


class Optimal(Exception):
    """The bound has met the cost, so every search is over."""


class Reporter:
    """Any of its methods may raise Optimal."""

    def __init__(self, ask: Callable[[Report], Standing]) -> None:
        self._ask, self._due = ask, 0.0
        self.cost = self.bound = self._own_bound = 0
        self.model: Ints | None = None

    def run(self, search: Callable[..., None], *given: Any) -> None:
        """The search gets this reporter first."""
        with contextlib.suppress(Optimal):
            self.poll()
            search(self, *given)
            self.poll(at_once=True)

    def offer(self, true_variables: Ints) -> None:
        self._send(Report(true_variables))

    def prove(self, checker: BoundChecker) -> None:
        self.trust(checker.bound)

    def trust(self, bound: int) -> None:
        """For one that rests on a SAT solver's verdicts alone."""
        self._own_bound = max(self._own_bound, bound)
        self.poll(at_once=bound >= self.cost)

    def ask_for_share(self, share: int) -> None:
        self._send(Report(share=share))

    def poll(self, at_once: bool = False) -> None:
        if at_once or time.monotonic() >= self._due:
            self._send(Report())

    def _send(self, report: Report) -> None:
        self.cost, self.bound, self.model = self._ask(report._replace(bound=self._own_bound))
        self._due = time.monotonic() + REPORT_PERIOD
        if self.bound >= self.cost:
            raise Optimal

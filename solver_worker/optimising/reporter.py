"""A search's line from its process to the worker, and so to the other strategies."""

import contextlib
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from amobus.formula.rows import Ints
from solver_worker import tuning
from solver_worker.checking.original import WrongAnswer
from solver_worker.solvers.interface import SatSolver


class Report(NamedTuple):
    true_variables: Ints | None = None  # Of a model.
    bound: int = 0
    share: int = 0  # Its weight in taking turns from now on, if it wants another.
    flaw: str = ""  # What a check has found, which ends the strategy.


class Standing(NamedTuple):
    """What all the strategies have found."""

    cost: int  # With no model yet, more than any can cost.
    bound: int
    model: Ints | None  # In a reply, only if it has changed.


class Proof(Protocol):
    """A checker, which has followed a search step by step."""

    @property
    def bound(self) -> int: ...


class Optimal(Exception):
    """The bound has met the cost, so every search is over."""


class Reporter:
    """Any of its methods may raise Optimal."""

    solver: SatSolver  # With the formula, if the strategy has loaded one.

    def __init__(self, ask: Callable[[Report], Standing]) -> None:
        self._ask, self._due = ask, 0.0
        self.cost = self._own_bound = 0
        self.model: Ints | None = None

    def offer(self, true_variables: Ints) -> None:
        self._send(Report(true_variables))

    def prove(self, proof: Proof) -> None:
        self.trust(proof.bound)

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
        self.cost, bound, model = self._ask(report._replace(bound=self._own_bound))
        self.model = self.model if model is None else model
        self._due = time.monotonic() + tuning.REPORT_PERIOD
        if bound >= self.cost:
            raise Optimal


def run_search(
    ask: Callable[[Report], Standing], solver: SatSolver, search: Callable[..., None], *given: Any
) -> None:
    """The call that a solver process answers."""
    reporter = Reporter(ask)
    reporter.solver = solver
    try:
        with contextlib.suppress(Optimal):
            reporter.poll()
            search(reporter, *given)
            reporter.poll(at_once=True)
    except WrongAnswer as flaw:
        ask(Report(flaw=str(flaw)))

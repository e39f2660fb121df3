"""The solver in the caller's process. It is fed from the clause store, so it can be replaced."""

from __future__ import annotations

import contextlib
import math
import os
import time
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from amoflow.clause_store.bounds import Bound
from amoflow.clause_store.store import ClauseStore
from amoflow.solver.search import may_go_direct, search
from amoflow.solver.threads import Call, Work
from solver_worker.solvers.interface import Outcome, SatSolver, direct_calls_are_allowed
from solver_worker.solvers.opening import open_solver
from solver_worker.solvers.table import Backend

_TOKENS_PER_LOOK_AT_THE_CLOCK = 2**17
_TOKENS_WORTH_DIRECT_CALLS = 2**20  # Trying those out starts a process.
# Without direct calls, Glucose may not stop for minutes. Then loading another is quicker.
_STOP_SECONDS, _PROMPT_STOP_SECONDS = 0.1, 3.0  # With them, only a busy machine delays it.
_LOAD_SECONDS_PER_TOKEN = 2e-7


@dataclass
class Settings:
    """What a program has set on its solver, kept so that a replacement gets the same."""

    budgets: dict[str, int] = field(default_factory=dict)  # By method, as are the next.
    arguments: dict[str, Any] = field(default_factory=dict)
    phases: dict[int, int] = field(default_factory=dict)  # A literal for each variable.

    def apply(self, solver: SatSolver) -> None:
        for method, argument in (self.arguments | self.budgets).items():
            getattr(solver.pysat, method)(argument)
        if self.phases:
            solver.set_phases(list(self.phases.values()))

    def limit(self, pysat: Any, method: str, amount: int) -> None:
        if not self.budgets:
            pysat.conf_budget(-1)  # What is left of the last attempt's.
        getattr(pysat, method)(amount)
        if amount > 0:
            self.budgets[method] = amount
        else:
            self.lift_budgets(pysat)

    def lift_budgets(self, pysat: Any) -> None:
        for method in self.budgets:
            getattr(pysat, method)(-1)
        self.budgets.clear()


class OwnSolver:
    def __init__(self, store: ClauseStore, backend: Backend, flags: dict[str, Any]) -> None:
        self.backend, self._store, self._flags = backend, store, flags
        self.is_exposed = False  # The program has called its methods, which may call back.
        self.settings = Settings()
        self._lessons: list[Callable[[Any], object]] = []
        self._earlier_counts: dict[str, int] = {}
        self._process = os.getpid()
        self._is_after_a_call = False
        self.solver, self.consistent = open_solver(backend, flags), True
        self._tokens = self._bounds = 0  # How much of the store it has.
        self._search: Work[Outcome] | None = None

    @property
    def unloaded(self) -> int:
        return len(self._store.tokens) - self._tokens

    def ready(self) -> Any:
        """PySAT's object, at rest and with everything in it."""
        self.load()
        return self.solver.pysat

    def load(self, deadline: float = math.inf) -> bool:
        """False at the deadline. A step that a signal cuts short is done again, to no harm."""
        store = self._store
        if self._search or (self._flags and self._process != os.getpid()):
            self._come_to_rest()
        if self.unloaded > _TOKENS_WORTH_DIRECT_CALLS:
            trial = Work(lambda _: may_go_direct(self.backend), Call(deadline)).start()
            if trial.call.first(trial) and trial.result():
                self.solver.go_direct()
        while self._tokens < len(store.tokens):
            end = len(store.tokens)
            if is_cut := end > self._tokens + _TOKENS_PER_LOOK_AT_THE_CLOCK:
                end = store.tokens.index(0, self._tokens + _TOKENS_PER_LOOK_AT_THE_CLOCK) + 1
            self.consistent &= self.solver.load(store.tokens[self._tokens : end], self.is_exposed)
            self._tokens = end
            if is_cut and time.monotonic() >= deadline:
                return False
        while self._bounds < len(store.bounds):
            self.consistent &= self._add_bound(store.bounds[self._bounds])
            self._bounds += 1
            if self._bounds < len(store.bounds) and time.monotonic() >= deadline:
                return False
        while self._lessons:
            self._lessons.pop()(self.solver.pysat)
        return True

    def adjust(self, method: str, argument: Any) -> None:
        getattr(self.ready(), method)(argument)
        self.settings.arguments[method] = argument

    def configure(self, parameters: dict[str, Any]) -> None:
        if self._search:
            self._come_to_rest()
        self.solver.pysat.configure(parameters)  # Unloaded: CaDiCaL takes some only when empty.
        self.settings.arguments.setdefault("configure", {}).update(parameters)

    def prefer(self, literals: list[int], hard: bool) -> None:
        self.load()
        self.solver.set_phases(literals, hard)
        self.settings.phases.update((abs(literal), literal) for literal in literals)

    def attempt(self, assumptions: list[int], conflicts: int) -> Outcome:
        self._is_after_a_call = False  # A propagator may call back meanwhile.
        try:
            return self.solver.solve(assumptions, conflicts, calls_back=self.is_exposed)
        finally:
            self._is_after_a_call = True

    def search(self, assumptions: list[int], budgets: Iterable[int], call: Call) -> Work[Outcome]:
        """Returns at once. It goes on until `stop`."""
        self._is_after_a_call, self._process = True, os.getpid()
        self._search = search(self.solver, assumptions, budgets, call)
        return self._search.start()

    def stop(self) -> None:
        if self._search and not self._search.done:
            self._search.abandoned = True
            self.solver.interrupt()

    def learn(self, assumptions_or_model: list[int], satisfiable: bool) -> None:
        """From an answer that was found elsewhere: a model to start from, or a core to avoid."""
        if satisfiable:
            self._lessons.append(lambda solver: _save_phases(solver, assumptions_or_model))
        else:
            clause = [-literal for literal in assumptions_or_model]
            self._lessons.append(lambda solver: solver.add_clause(clause))

    def replace(self, clauses: array[int] | None = None, tokens: int = 0, bounds: int = 0) -> None:
        """With a solver that has these clauses in place of so much of the store."""
        self.settings.apply(solver := open_solver(self.backend, self._flags))
        solver.load(clauses or array("i"))
        self.stop()
        self._earlier_counts = self.counts()
        retired = [self.solver, self._search]
        # In one step, which no signal can split.
        self.solver, self._tokens, self._bounds, self._search = solver, tokens, bounds, None
        # Freed here, its `__del__` would swallow an exception from a signal handler.
        freeing = Work(lambda _: retired.clear(), Call()).start()
        freeing.wait(_STOP_SECONDS)

    def make_observable(self, literals: Iterable[int]) -> bool:
        """CaDiCaL aborts if a propagator is to observe a variable that it has eliminated.

        False if the formula is refuted: CaDiCaL then restores nothing, and nothing needs observing.
        """
        if not (self.backend.eliminates and self._is_after_a_call):
            return True
        # It restores what is assumed, and then fails at once on the contradiction.
        self._is_after_a_call = False
        self.solver.pysat.solve([sign * literal for literal in literals for sign in (1, -1)])
        self._is_after_a_call, is_refuted = True, not self.solver.pysat.get_core()
        for method, amount in self.settings.budgets.items():  # They last for one call.
            getattr(self.solver.pysat, method)(amount)
        return not is_refuted

    def counts(self) -> dict[str, int]:
        if self.backend.symbols and self._search and self._search.abandoned:
            self._search.wait(_STOP_SECONDS)  # It tells only when at rest.
        now = self.solver.counts()
        return {name: count + self._earlier_counts.get(name, 0) for name, count in now.items()}

    def _come_to_rest(self) -> None:
        search = self._search
        if self._process != os.getpid():
            # A fork has no thread to finish a search, and must not write to its parent's proof.
            usable = not self._flags.get("with_proof") and (search is None or search.done)
        else:
            self.stop()
            patience = _PROMPT_STOP_SECONDS if direct_calls_are_allowed() else _STOP_SECONDS
            patience += _LOAD_SECONDS_PER_TOKEN * self._tokens
            usable = search is None or search.wait(patience)
        if not usable or (search and search.error):
            self.replace()
        elif search:
            self.solver.clear_interrupt()
        self._search, self._process = None, os.getpid()

    def _add_bound(self, bound: Bound) -> bool:
        """Whether it met no conflict."""
        is_distinct = len(set(map(abs, bound.literals))) == len(bound.literals)
        if bound.is_encoded or bound.weights or not (self.backend.bounds and is_distinct):
            return self.solver.load(self._store.tokens_for(bound), self.is_exposed)
        pysat = self.solver.pysat
        pysat.start_mode(False)  # A warm solver would take the last model's literals for facts.
        is_consistent = bool(pysat.add_atmost(bound.literals, bound.limit, no_return=False))
        pysat.start_mode(self.settings.arguments.get("start_mode", "warm_start" in self._flags))
        return is_consistent


def _save_phases(solver: Any, model: list[int]) -> None:
    """`set_phases` would override the caller's, and in most solvers for good."""
    with contextlib.suppress(NotImplementedError):
        solver.propagate(model, phase_saving=2)

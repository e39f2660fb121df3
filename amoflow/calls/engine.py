"""The PySAT solver in the caller's process. It is fed from the store, so it can be replaced."""

from __future__ import annotations

import itertools
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from amobus.errors import AmoflowError
from amoflow.calls.backends import STAND_INS_FOR_WEIGHTS, Backend
from amoflow.clause_store.bounds import Bound
from amoflow.clause_store.store import ClauseStore
from amoflow.clients import futures

# The verdict, and the model or the core.
Outcome = tuple[bool | None, list[int]]
UNKNOWN: Outcome = (None, [])

# Each call pauses here, on whichever thread it runs, so that timing changes no model.
FIRST_CONFLICTS = 1000
AS_BUDGETED = 0  # In place of a number of conflicts: what the program has set.
_MOST_CONFLICTS_WITHOUT_YIELDING = 8000
_TOKENS_PER_LOOK_AT_THE_CLOCK = 2**17
# Glucose stops only at a restart, which may be minutes away. Then loading another is quicker.
_STOP_SECONDS = 0.1
_LOAD_SECONDS_PER_TOKEN = 2e-7


class Engine:
    def __init__(self, store: ClauseStore, backend: Backend, flags: dict[str, Any]) -> None:
        self.backend, self._store, self._flags = backend, store, flags
        self.is_exposed = False  # The program has called methods of the solver itself.
        # By method: the argument to give a replacement.
        self.budgets: dict[str, int] = {}
        self._settings: dict[str, Any] = {}
        self._phases: dict[int, int] = {}
        self._lessons: list[Callable[[Any], object]] = []
        self._earlier_counts: dict[str, int] = {}
        self._process = os.getpid()
        self._is_after_a_call = False
        self.solver, self.consistent = self._new_solver(), True
        self._tokens = self._bounds = 0  # How much of the store it has.
        self._search: futures.Future[Outcome] | None = None

    @property
    def stays_home(self) -> bool:
        """It may have constraints that only it knows, or that call back into Python."""
        return self.is_exposed or self._store.has_weights

    @property
    def unloaded(self) -> int:
        return len(self._store.tokens) - self._tokens

    def ready(self) -> Any:
        """The solver, at rest and with everything in it."""
        self.load()
        return self.solver

    def load(self, deadline: float = math.inf) -> bool:
        """False at the deadline. A step that a signal cuts short is done again, to no harm."""
        store = self._store
        if self._search or (self._flags and self._process != os.getpid()):
            self._come_to_rest()
        if store.has_weights and self.backend.name in STAND_INS_FOR_WEIGHTS:
            self._give_way()
        while self._tokens < len(store.tokens):
            enough = self._tokens + _TOKENS_PER_LOOK_AT_THE_CLOCK
            end, consistent = store.feed(self._tokens, enough, self.solver.add_clause)
            self.consistent &= consistent
            self._tokens = end
            if end >= enough and time.monotonic() >= deadline:
                return False
        while self._bounds < len(store.bounds):
            self._add_bound(store.bounds[self._bounds])
            self._bounds += 1
        while self._lessons:
            self._lessons.pop()(self.solver)
        return True

    def adjust(self, method: str, argument: Any) -> None:
        getattr(self.ready(), method)(argument)
        self._settings[method] = argument

    def configure(self, parameters: dict[str, Any]) -> None:
        if self._search:
            self._come_to_rest()
        self.solver.configure(parameters)  # Unloaded, since CaDiCaL takes some only when empty.
        self._settings["configure"] = self._settings.get("configure", {}) | parameters

    def prefer(self, literals: list[int], hard: bool) -> None:
        keywords = {"hard": True} if hard and self.backend.name == "ergo" else {}
        self.ready().set_phases(literals, **keywords)
        self._phases.update((abs(literal), literal) for literal in literals)

    def limit(self, method: str, budget: int) -> None:
        if not self.budgets:
            self.ready().conf_budget(-1)  # What is left of the last attempt's.
        getattr(self.ready(), method)(budget)
        if budget > 0:
            self.budgets[method] = budget
        else:
            self.lift_budgets()

    def lift_budgets(self) -> None:
        for method in self.budgets:
            getattr(self.ready(), method)(-1)
        self.budgets.clear()

    def attempt(self, assumptions: list[int], conflicts: int) -> Outcome:
        self._is_after_a_call = False  # A propagator may call back meanwhile.
        try:
            # Uninterruptible, PySAT would take over SIGINT. But a propagator allows nothing else.
            return _attempt(self.solver, assumptions, conflicts, interruptible=not self.stays_home)
        finally:
            self._is_after_a_call = True

    def search(
        self, assumptions: list[int], budgets: Iterable[int], waker: futures.Waker
    ) -> futures.Future[Outcome]:
        """Returns at once. It makes one attempt for each budget, until `stop`."""
        solver, yields = self.solver, self.backend.yields
        self._is_after_a_call = True

        def work(abandoned: Callable[[], bool]) -> Outcome:
            for conflicts in budgets:
                if yields:
                    solver.clear_interrupt()
                if abandoned():
                    break
                if (outcome := _attempt(solver, assumptions, conflicts)) is not UNKNOWN:
                    return outcome
            return UNKNOWN

        self._search = search = futures.Future(work, waker)
        self._process = os.getpid()
        futures.start(search)
        return search

    def endless_budgets(self) -> Iterable[int]:
        return itertools.repeat(-1) if self.backend.yields else self.slices()

    @staticmethod
    def slices() -> Iterator[int]:
        """Budgets between which Python gets its turn."""
        conflicts = FIRST_CONFLICTS
        while True:
            yield (conflicts := min(2 * conflicts, _MOST_CONFLICTS_WITHOUT_YIELDING))

    def stop(self) -> None:
        if self._search and not self._search.done:
            self._search.abandoned = True
            if self.backend.yields:
                self.solver.interrupt()

    def learn(self, assumptions_or_model: list[int], satisfiable: bool) -> None:
        """From an answer that was found elsewhere: a model to start from, or a core to avoid."""
        if satisfiable:
            self._lessons.append(lambda solver: _save_phases(solver, assumptions_or_model))
        else:
            clause = [-literal for literal in assumptions_or_model]
            self._lessons.append(lambda solver: solver.add_clause(clause))

    def replace(self, clauses: Iterable[list[int]], tokens: int, bounds: int) -> None:
        """With a solver that has these clauses in place of so much of the store."""
        solver = self._new_solver()
        for clause in clauses:
            solver.add_clause(clause)
        self.stop()
        self._earlier_counts = self.counts()
        retired = [self.solver, self._search]
        # In one step, which no signal can split.
        self.solver, self._tokens, self._bounds, self._search = solver, tokens, bounds, None
        # Freed here, its `__del__` would swallow an exception from a signal handler.
        futures.start(futures.Future(lambda _: retired.clear()))

    def make_observable(self, literals: Iterable[int]) -> bool:
        """CaDiCaL aborts if a propagator is to observe a variable that it has eliminated.

        False if the formula is refuted: CaDiCaL then restores nothing, and nothing needs observing.
        """
        if not (self.backend.name.startswith("cadical") and self._is_after_a_call):
            return True
        # It restores what is assumed, and then fails at once on the contradiction.
        self._is_after_a_call = False
        self.solver.solve([sign * literal for literal in literals for sign in (1, -1)])
        self._is_after_a_call, is_refuted = True, not self.solver.get_core()
        for method, budget in self.budgets.items():  # They last for one call.
            getattr(self.solver, method)(budget)
        return not is_refuted

    def counts(self) -> dict[str, int]:
        now: dict[str, int] = self.solver.accum_stats()
        return {name: count + self._earlier_counts.get(name, 0) for name, count in now.items()}

    def _come_to_rest(self) -> None:
        search = self._search
        if self._process != os.getpid():
            # A fork has no thread to finish a search, and must not write to its parent's proof.
            usable = not self._flags.get("with_proof") and (search is None or search.done)
        else:
            self.stop()
            patience = _STOP_SECONDS + _LOAD_SECONDS_PER_TOKEN * self._tokens
            usable = search is None or search.wait(time.monotonic() + patience)
        if not usable or (search and search.error):
            self.replace((), 0, 0)
        elif search and self.backend.yields:
            self.solver.clear_interrupt()
        self._search, self._process = None, os.getpid()

    def _give_way(self) -> None:
        if self.is_exposed:
            raise AmoflowError(
                f"{self.backend.name} can answer wrongly with weighted bounds, and after a method "
                "that only some solvers have, no other can stand in: name cadical195 or ergo"
            )
        self.stop()
        self.backend = STAND_INS_FOR_WEIGHTS[self.backend.name]
        self.replace((), 0, 0)

    def _new_solver(self) -> Any:
        solver = self.backend.make(self._flags)
        for method, argument in (self._settings | self.budgets).items():
            getattr(solver, method)(argument)
        if self._phases:
            solver.set_phases(list(self._phases.values()))
        return solver

    def _add_bound(self, bound: Bound) -> None:
        solver, literals = self.solver, bound.literals
        if bound.weights:
            self._add_weighted(*bound.normalised())
        elif self.backend.has_bounds and len(set(map(abs, literals))) == len(literals):
            # A warm solver would take the last model's literals for facts.
            solver.start_mode(False)
            self.consistent &= solver.add_atmost(literals, bound.limit, no_return=False)
            solver.start_mode(self._settings.get("start_mode", "warm_start" in self._flags))
        else:
            for clause in bound.clauses(self._store.fresh):
                self.consistent &= solver.add_clause(clause, False) is not False

    def _add_weighted(self, weights: dict[int, int], limit: int) -> None:
        """PySAT's propagator gets only a bound that can both hold and fail."""
        solver = self.solver
        units = [[-literal] for literal, weight in weights.items() if weight > limit]
        for clause in [[]] if limit < 0 else units:
            self.consistent &= solver.add_clause(clause, False) is not False
        free = {literal: weight for literal, weight in weights.items() if weight <= limit}
        if sum(free.values()) > limit >= 0 and self.make_observable(free):
            if not solver.supports_atmost():
                solver.activate_atmost()
            solver.add_atmost(list(free), limit, list(free.values()))


def _attempt(
    solver: Any, assumptions: list[int], conflicts: int, interruptible: bool = True
) -> Outcome:
    if conflicts != AS_BUDGETED:
        solver.conf_budget(conflicts)
    if (verdict := solver.solve_limited(assumptions, interruptible)) is None:
        return UNKNOWN
    return verdict, (solver.get_model() if verdict else solver.get_core()) or []


def _save_phases(solver: Any, model: list[int]) -> None:
    """`set_phases` would override the caller's, and in most solvers for good."""
    try:
        solver.propagate(model, phase_saving=2)
    except NotImplementedError:
        return

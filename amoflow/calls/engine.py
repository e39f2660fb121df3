"""The solver in the caller's process. It is fed from the clause store, so it can be replaced."""

from __future__ import annotations

import contextlib
import math
import os
import time
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from amobus.errors import AmoflowError
from amoflow.clause_store.bounds import Bound
from amoflow.clause_store.store import ClauseStore
from amoflow.clients import futures
from amoflow.hosting.cores import budget, listed
from solver_worker import tuning
from solver_worker.solvers.interface import (
    UNKNOWN,
    Outcome,
    SatSolver,
    direct_calls_are_allowed,
    open_solver,
)
from solver_worker.solvers.table import BACKENDS, UNLIMITED, Backend

_MOST_CONFLICTS_WITHOUT_YIELDING = 8000
_TOKENS_PER_LOOK_AT_THE_CLOCK = 2**17
_TOKENS_WORTH_DIRECT_CALLS = 2**20  # Trying those out starts a process.
# Without direct calls, Glucose may not stop for minutes. Then loading another is quicker.
_STOP_SECONDS, _PROMPT_STOP_SECONDS = 0.1, 3.0  # With them, only a busy machine delays it.
_LOAD_SECONDS_PER_TOKEN = 2e-7

_direct_calls_tried = False


class Engine:
    def __init__(self, store: ClauseStore, backend: Backend, flags: dict[str, Any]) -> None:
        self.backend, self._store, self._flags = backend, store, flags
        self.is_exposed = False  # The program has called methods of the solver itself.
        self.is_raced = False
        self.shares = False  # Its learnt clauses, with a pipeline that races it.
        self._offered = array("i")  # That pipeline's, in this call.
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
    def stays_local(self) -> bool:
        """It may have constraints that only it knows, or that call back into Python."""
        return self.is_exposed or self._store.has_weights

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
        if store.has_weights and self.backend.for_weights:
            self._give_way()
        if self.unloaded > _TOKENS_WORTH_DIRECT_CALLS:
            futures.start(trial := futures.Future(lambda _: _may_go_direct(self.backend)))
            if trial.wait(deadline) and trial.result():
                self.solver.go_direct()
        while self._tokens < len(store.tokens):
            end = len(store.tokens)
            if is_cut := end > self._tokens + _TOKENS_PER_LOOK_AT_THE_CLOCK:
                end = store.tokens.index(0, self._tokens + _TOKENS_PER_LOOK_AT_THE_CLOCK) + 1
            self.consistent &= self.solver.load(store.tokens[self._tokens : end], self.stays_local)
            self._tokens = end
            if is_cut and time.monotonic() >= deadline:
                return False
        while self._bounds < len(store.bounds):
            self._add_bound(store.bounds[self._bounds])
            self._bounds += 1
        while self._lessons:
            self._lessons.pop()(self.solver.pysat)
        return True

    def adjust(self, method: str, argument: Any) -> None:
        getattr(self.ready(), method)(argument)
        self._settings[method] = argument

    def configure(self, parameters: dict[str, Any]) -> None:
        if self._search:
            self._come_to_rest()
        self.solver.pysat.configure(parameters)  # Unloaded: CaDiCaL takes some only when empty.
        self._settings["configure"] = self._settings.get("configure", {}) | parameters

    def prefer(self, literals: list[int], hard: bool) -> None:
        self.load()
        self.solver.set_phases(literals, hard)
        self._phases.update((abs(literal), literal) for literal in literals)

    def limit(self, method: str, amount: int) -> None:
        if not self.budgets:
            self.ready().conf_budget(-1)  # What is left of the last attempt's.
        getattr(self.ready(), method)(amount)
        if amount > 0:
            self.budgets[method] = amount
        else:
            self.lift_budgets()

    def lift_budgets(self) -> None:
        for method in self.budgets:
            getattr(self.ready(), method)(-1)
        self.budgets.clear()

    def attempt(self, assumptions: list[int], conflicts: int) -> Outcome:
        self._is_after_a_call = False  # A propagator may call back meanwhile.
        try:
            return self.solver.solve(assumptions, conflicts, calls_back=self.stays_local)
        finally:
            self._is_after_a_call = True

    def search(
        self, assumptions: list[int], budgets: Iterable[int], waker: futures.Waker
    ) -> futures.Future[Outcome]:
        """Returns at once. It makes one attempt for each budget, until `stop`."""
        solver = self.solver
        self._is_after_a_call, self._offered = True, array("i")

        def work(abandoned: Callable[[], bool]) -> Outcome:
            with listed(budget().searches):
                for conflicts in budgets:
                    solver.clear_interrupt()
                    if abandoned():
                        break
                    if self.shares:
                        solver.export_learnt(tuning.LONGEST_SHARED)
                    started = time.monotonic()
                    if (outcome := solver.solve(assumptions, conflicts)) is not UNKNOWN:
                        return outcome
                    if self.is_raced and not solver.interrupts:  # It has held the GIL till now.
                        time.sleep(tuning.CROWDED_PART * (time.monotonic() - started))
            return UNKNOWN

        self._search = search = futures.Future(work, waker)
        self._process = os.getpid()
        futures.start(search)
        return search

    def stop(self) -> None:
        self.is_raced = False
        if self._search and not self._search.done:
            self._search.abandoned = True
            self.solver.interrupt()

    def swap_learnt(self, theirs: array[int]) -> array[int]:
        """For any thread. It takes theirs only if it loses, so as to search as under PySAT."""
        if len(self._offered) < tuning.KEPT_LITERALS:
            self._offered += theirs
        return self.solver.take_learnt()

    def learn(self, assumptions_or_model: list[int], satisfiable: bool) -> None:
        """From an answer that was found elsewhere: a model to start from, or a core to avoid."""
        if offered := self._offered[:]:
            self._lessons.append(lambda _: self.solver.load(offered, self.stays_local))
        if satisfiable:
            self._lessons.append(lambda solver: _save_phases(solver, assumptions_or_model))
        else:
            clause = [-literal for literal in assumptions_or_model]
            self._lessons.append(lambda solver: solver.add_clause(clause))

    def replace(self, clauses: Iterable[list[int]], tokens: int, bounds: int) -> None:
        """With a solver that has these clauses in place of so much of the store."""
        solver = self._new_solver()
        for clause in clauses:
            solver.pysat.add_clause(clause)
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
        if not (self.backend.eliminates and self._is_after_a_call):
            return True
        # It restores what is assumed, and then fails at once on the contradiction.
        self._is_after_a_call = False
        self.solver.pysat.solve([sign * literal for literal in literals for sign in (1, -1)])
        self._is_after_a_call, is_refuted = True, not self.solver.pysat.get_core()
        for method, amount in self.budgets.items():  # They last for one call.
            getattr(self.solver.pysat, method)(amount)
        return not is_refuted

    def counts(self) -> dict[str, int]:
        if self.backend.symbols and self._search and self._search.abandoned:
            self._search.wait(time.monotonic() + _STOP_SECONDS)  # It tells only when at rest.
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
            usable = search is None or search.wait(time.monotonic() + patience)
        if not usable or (search and search.error):
            self.replace((), 0, 0)
        elif search:
            self.solver.clear_interrupt()
        self._search, self._process = None, os.getpid()

    def _give_way(self) -> None:
        if self.is_exposed:
            raise AmoflowError(
                f"{self.backend.name} can answer wrongly with weighted bounds, and after a method "
                "that only some solvers have, no other can stand in: name cadical195 or ergo"
            )
        self.stop()
        self.backend = BACKENDS[self.backend.for_weights]
        self.replace((), 0, 0)

    def _new_solver(self) -> SatSolver:
        solver = open_solver(self.backend, self._flags)
        for method, argument in (self._settings | self.budgets).items():
            getattr(solver.pysat, method)(argument)
        if self._phases:
            solver.set_phases(list(self._phases.values()))
        return solver

    def _add_bound(self, bound: Bound) -> None:
        solver, literals = self.solver.pysat, bound.literals
        if bound.weights:
            self._add_weighted(*bound.normalised())
        elif (
            self.backend.bounds
            and not bound.is_encoded
            and len(set(map(abs, literals))) == len(literals)
        ):
            # A warm solver would take the last model's literals for facts.
            solver.start_mode(False)
            self.consistent &= solver.add_atmost(literals, bound.limit, no_return=False)
            solver.start_mode(self._settings.get("start_mode", "warm_start" in self._flags))
        else:
            for clause in bound.clauses(self._store.fresh):
                self.consistent &= solver.add_clause(clause, False) is not False

    def _add_weighted(self, weights: dict[int, int], limit: int) -> None:
        """PySAT's propagator gets only a bound that can both hold and fail."""
        solver = self.solver.pysat
        units = [[-literal] for literal, weight in weights.items() if weight > limit]
        for clause in [[]] if limit < 0 else units:
            self.consistent &= solver.add_clause(clause, False) is not False
        free = {literal: weight for literal, weight in weights.items() if weight <= limit}
        if sum(free.values()) > limit >= 0 and self.make_observable(free):
            if not solver.supports_atmost():
                solver.activate_atmost()
            solver.add_atmost(list(free), limit, list(free.values()))


def endless_budgets(solver: SatSolver, calls_back: bool = False) -> Iterator[int]:
    """For a call that has proved hard. Between them Python gets its turn, if it needs that."""
    if not (calls_back or solver.interrupts) and _may_go_direct(solver.backend):
        solver.go_direct()
    conflicts = tuning.FIRST_CONFLICTS
    while True:
        conflicts = min(2 * conflicts, _MOST_CONFLICTS_WITHOUT_YIELDING)
        yield UNLIMITED if solver.interrupts and not calls_back else conflicts


def must_try_direct_calls(solver: SatSolver) -> bool:
    """Whether `endless_budgets` would start a process for that."""
    return bool(solver.backend.symbols) and not _direct_calls_tried


def _may_go_direct(backend: Backend) -> bool:
    global _direct_calls_tried
    if backend.symbols and hasattr(os, "fork"):
        _direct_calls_tried = True
        from solver_worker.solvers.processes import direct_calls_work

        with contextlib.suppress(Exception):  # No process could be started, or it was killed.
            return direct_calls_work()
    return False


def _save_phases(solver: Any, model: list[int]) -> None:
    """`set_phases` would override the caller's, and in most solvers for good."""
    try:
        solver.propagate(model, phase_saving=2)
    except NotImplementedError:
        return

"""Sends each call where it is answered soonest.

A call starts on the solver in the caller's process. If that takes long, the pipeline races it.
"""

import itertools
import math
import os
import time
from typing import TYPE_CHECKING, Any

from amobus.errors import AmoflowError, ServerError
from amoflow.calls.backends import Backend
from amoflow.calls.checking import ModelCheck
from amoflow.calls.crowding import taking_turns
from amoflow.calls.engine import AS_BUDGETED, FIRST_CONFLICTS, UNKNOWN, Engine, Outcome
from amoflow.calls.proofs import Refutation, steps_so_far
from amoflow.calls.race import Race
from amoflow.calls.recoding import Recoder
from amoflow.calls.record import IN_PROCESS, Record
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.futures import Future
from amoflow.clients.options import Options

if TYPE_CHECKING:
    from amobus.wire.messages import Answer
    from amoflow.calls.pipeline import Pipeline

# Another thread leaves the caller's free for signals. Handing over would slow only calls this easy.
_QUICK_SECONDS = 3e-4
_QUICK_TOKENS = 4096
# How long the pipeline is left out of a call. It follows who has been winning.
FIRST_PATIENCE_SECONDS = 0.25
_LEAST_PATIENCE_SECONDS = 0.02
_MOST_PATIENCE_SECONDS = 4.0
# The pipeline answers a larger formula before a solver here has loaded it.
_MOST_TOKENS_TO_LOAD = 20_000_000


class Dispatcher:
    """It takes and gives the store's numbers."""

    def __init__(
        self, store: ClauseStore, options: Options, backend: Backend, flags: dict[str, Any]
    ) -> None:
        self.store, self.options, self.backend, self.flags = store, options, backend, flags
        self.record = Record()
        self.interrupted = False
        self._refutation: Refutation | None = None
        self._is_remote = options.demand_pipeline
        self._engine = None if self._is_remote else Engine(store, backend, flags)
        self._pipeline: Pipeline | None = None
        self._pipeline_failed = self._wants_recoding = False
        self._check, self._recoder = ModelCheck(store), Recoder(options, store)
        self._last_seen = 0  # A variable.
        self._patience = FIRST_PATIENCE_SECONDS
        self._quick_below = 0 if self._is_remote else _QUICK_TOKENS  # A size of the store.

    @property
    def engine(self) -> Engine:
        self.store.refuse_if_closed()
        if self.store.shared:
            raise NotImplementedError("this needs the whole formula, and a named job's is shared")
        if self._engine is None:
            self._engine = Engine(self.store, self.backend, self.flags)
        return self._engine

    @property
    def pipeline(self) -> "Pipeline":
        self.store.refuse_if_closed()
        if self._pipeline is None:
            if not hasattr(os, "fork"):
                raise ServerError("the pipeline needs Linux, macOS or WSL")
            from amoflow.calls.pipeline import Pipeline

            self._pipeline = Pipeline(self.options, self.store)
        return self._pipeline

    def solve(self, assumptions: list[int], deadline: float, limited: bool) -> Outcome:
        """Only a `limited` call heeds budgets and interrupts."""
        engine, record = self._engine, self.record
        record.calls += 1
        record.last = None
        if limited and self.interrupted:
            return UNKNOWN
        if engine and engine.budgets and not limited:
            engine.lift_budgets()
        tried, outcome, started = False, UNKNOWN, time.perf_counter()
        if engine and self.store.size < self._quick_below and deadline == math.inf:
            budgets = engine.budgets
            if tried := not budgets or budgets.get("conf_budget", math.inf) <= FIRST_CONFLICTS:
                engine.load()
                started = time.perf_counter()
                outcome = engine.attempt(assumptions, AS_BUDGETED if budgets else FIRST_CONFLICTS)
        if outcome is UNKNOWN:
            outcome = self._solve_patiently(assumptions, deadline, limited, tried)
        if limited and engine and not self.backend.yields:
            engine.budgets.clear()  # Such a solver's last for one call.
        is_quick = time.perf_counter() - started < _QUICK_SECONDS and not self._is_remote
        self._quick_below = self.store.size + _QUICK_TOKENS if is_quick else 0
        if outcome[0] and not self.store.shared:
            self._check.confirm(outcome[1], assumptions)
        if outcome is not UNKNOWN and record.last is None:
            record.credit(IN_PROCESS, (engine or self).backend.name)
        return outcome

    def proof(self, core: list[int] | None, variables: int) -> list[str]:
        """`core` is None unless the last call was refuted."""
        is_incremental = self.record.calls > 1
        if core is not None and not self._refutation:
            if core and self._is_remote:
                raise AmoflowError("the pipeline gives no proof under assumptions")
            # At once, unless this is a copy or a fork.
            if self.solve(core, math.inf, False)[0] is not False:
                raise AmoflowError("no solver could refute the formula again, with a proof")
        if self._refutation:
            return self._refutation.steps(variables)
        if self._is_remote:
            return []
        steps = steps_so_far(self.engine.ready())
        if is_incremental and self.backend.name.startswith("cadical"):
            # A later call brings back clauses that it had eliminated, with no step in the proof.
            steps = [step for step in steps if not step.startswith("d")]
        return steps if core is None else [*steps, "0"]

    def last_variable(self) -> int:
        """Also of what the store lacks: a shared job, and what the solver was given directly."""
        store, engine = self.store, self._engine
        if store.shared and not store.closed:
            self._last_seen = self.pipeline.last_variable()
        elif engine and engine.is_exposed and not store.is_renumbered:
            self._last_seen = engine.solver.nof_vars()
        return max(store.last_variable, self._last_seen)

    def meets_conflict(self) -> bool:
        """Whether the solver here finds one in loading, if it is to load the formula at all."""
        engine = self._engine
        if engine is None or self._is_remote or engine.unloaded > _MOST_TOKENS_TO_LOAD:
            return False
        engine.load()
        return not engine.consistent

    def close(self, wait: bool = True) -> None:
        """The solver here is freed with its last reference, since a thread may still be in it."""
        self.store.closed, self._engine = True, None
        if self._pipeline:
            self._pipeline.close(wait)

    def _solve_patiently(
        self, assumptions: list[int], deadline: float, limited: bool, tried: bool
    ) -> Outcome:
        race = Race(deadline, lambda: self.store.closed or (limited and self.interrupted))
        engine = self._engine
        try:
            if engine and engine.budgets:
                outcome = UNKNOWN if tried else self._at_home(race, assumptions, AS_BUDGETED)
            elif self.store.has_weights or (engine and engine.is_exposed):
                outcome = self._on_this_thread(race, assumptions)
            elif engine is None or self._is_remote:
                outcome = self._in_pipeline(race, assumptions)
            elif self.options.repeatable:
                outcome = self._repeatably(race, assumptions, tried)
            else:
                outcome = self._both(race, assumptions, tried)
        finally:
            race.waker.is_unattended = True
            if engine:
                engine.stop()
        self.store.refuse_if_closed()
        return outcome

    def _at_home(self, race: Race, assumptions: list[int], conflicts: int) -> Outcome:
        if not self.engine.load(race.deadline):
            return UNKNOWN
        if self.engine.stays_home:
            return self.engine.attempt(assumptions, conflicts)
        search = self.engine.search(assumptions, [conflicts], race.waker)
        return search.result() if race.first(search) else UNKNOWN

    def _on_this_thread(self, race: Race, assumptions: list[int]) -> Outcome:
        """A propagator's methods are the program's own code."""
        engine, outcome = self.engine, UNKNOWN
        slices = engine.slices()
        while outcome is UNKNOWN and engine.load(race.deadline) and not race.is_over:
            outcome = engine.attempt(assumptions, next(slices))
        return outcome

    def _in_pipeline(self, race: Race, assumptions: list[int]) -> Outcome:
        asked = self._ask(race, assumptions)
        return self._accept(asked) if race.first(asked) else UNKNOWN

    def _repeatably(self, race: Race, assumptions: list[int], tried: bool) -> Outcome:
        """No step here depends on the clock, and the pipeline may only refute the whole formula."""
        outcome = UNKNOWN if tried else self._at_home(race, assumptions, FIRST_CONFLICTS)
        if outcome is not UNKNOWN or race.is_over:
            return outcome
        self._wants_recoding = True
        return self._both(race, assumptions, tried=True)

    def _both(self, race: Race, assumptions: list[int], tried: bool) -> Outcome:
        engine, repeatable = self.engine, self.options.repeatable
        proves = "with_proof" in self.flags
        may_ask = not (self._pipeline_failed or (assumptions and (proves or repeatable)))
        may_ask &= self.backend.yields or not repeatable
        if may_ask and not repeatable and engine.unloaded > _MOST_TOKENS_TO_LOAD:
            return self._in_pipeline(race, assumptions)
        if self._wants_recoding and not proves:
            self._recoder.recode(engine)
        self._wants_recoding = False
        if not engine.load(race.deadline):
            return UNKNOWN
        budgets = itertools.chain([] if tried else [FIRST_CONFLICTS], engine.endless_budgets())
        search = engine.search(assumptions, budgets, race.waker)
        if may_ask and not race.first(search, seconds=self._patience) and not race.is_over:
            if (outcome := self._race_pipeline(race, assumptions, search)) is not UNKNOWN:
                return outcome
            if search.abandoned and not race.is_over:
                return self._both(race, assumptions, tried=True)
        return search.result() if race.first(search) else UNKNOWN

    def _race_pipeline(
        self, race: Race, assumptions: list[int], search: Future[Outcome]
    ) -> Outcome:
        """UNKNOWN unless the pipeline wins."""
        engine, rivals = self.engine, [search]
        if not self.backend.yields:  # It would starve the pipeline's threads.
            engine.stop()
            rivals.clear()
        try:
            _ = self.pipeline  # There may be none to wait for.
        except AmoflowError as error:
            return self._do_without_pipeline(error)
        with taking_turns(race, *rivals) as has_turn:
            if not has_turn:
                return UNKNOWN
            asked = self._ask(race, assumptions)
            winner = race.first(*rivals, asked)
        if winner is search:
            self._patience = min(2 * self._patience, _MOST_PATIENCE_SECONDS)
        if winner is not asked:
            return UNKNOWN
        if asked.error:
            return self._do_without_pipeline(asked.error)
        if (reply := asked.result()) is None or (self.options.repeatable and _is_sat(reply[0])):
            return UNKNOWN
        verdict, literals = outcome = self._accept(asked)
        if verdict is not None:
            engine.learn(self.store.inward(self.store.outward(literals)), verdict)
            self._patience = max(self._patience / 4, _LEAST_PATIENCE_SECONDS)
            self._wants_recoding = reply[0].strategy == "encode" and bool(verdict or literals)
        return outcome

    def _ask(self, race: Race, assumptions: list[int]) -> "Future[tuple[Answer, bytes] | None]":
        proves = "with_proof" in self.flags and not assumptions
        return self.pipeline.ask(assumptions, proves, race.deadline, race.waker)

    def _accept(self, asked: "Future[tuple[Answer, bytes] | None]") -> Outcome:
        if (reply := asked.result()) is None:
            return UNKNOWN
        answer, proof = reply
        self.record.answer = answer
        if self.store.shared:
            self._last_seen = max(self._last_seen, answer.statistics.variables)
        if answer.status == "UNKNOWN":
            return UNKNOWN
        self.record.credit(answer.strategy, answer.solver)
        if _is_sat(answer):
            return True, answer.model.tolist()
        if proof:
            self._refutation = Refutation(proof, answer.statistics.variables)
        return False, answer.core.tolist()

    def _do_without_pipeline(self, error: BaseException) -> Outcome:
        import logging

        self.store.refuse_if_closed()
        self._pipeline_failed = True
        cause = error if isinstance(error, AmoflowError) else f"{type(error).__name__}: {error}"
        logging.getLogger("amoflow.solver").warning(
            "amoflow is solving without the pipeline: %s. Answers stay right, but this Solver is "
            "now no quicker than %s alone",
            *(cause, self.backend.name),
        )
        return UNKNOWN


def _is_sat(answer: "Answer") -> bool:
    return answer.status == "SAT"

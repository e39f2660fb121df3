"""Sends each call on one of three routes.

* Local: the solver in the caller's process, if only it knows the constraints or a budget.
* Remote: the pipeline, if the options ask for it.
* Both: the call starts here, and if that takes long, the pipeline races it.
"""

import math
import time
from typing import Any

from amobus.errors import AmoflowError
from amoflow.calls.checking import ModelCheck
from amoflow.calls.crowding import taking_turns
from amoflow.calls.engine import Engine, endless_budgets, must_try_direct_calls
from amoflow.calls.pacing import Pacing, affords_handover
from amoflow.calls.race import Race
from amoflow.calls.recoding import Recoder
from amoflow.calls.record import IN_PROCESS, Record
from amoflow.calls.remote import Remote
from amoflow.clause_store.store import ClauseStore
from amoflow.clients.futures import Future
from amoflow.clients.options import Options
from solver_worker import tuning
from solver_worker.solvers.interface import UNKNOWN, Outcome
from solver_worker.solvers.table import AS_BUDGETED, Backend


class Dispatcher:
    """It takes and gives the store's numbers."""

    def __init__(
        self, store: ClauseStore, options: Options, backend: Backend, flags: dict[str, Any]
    ) -> None:
        self.store, self.options, self.backend, self.flags = store, options, backend, flags
        self.record = Record()
        self.interrupted = False
        self.remote = Remote(store, options, self.record, "with_proof" in flags)
        self._is_remote = options.demand_pipeline
        self._engine = None if self._is_remote else Engine(store, backend, flags)
        self._wants_recoding = False
        self.check, self._recoder = ModelCheck(store), Recoder(options, store)
        self._pacing = Pacing()

    @property
    def engine(self) -> Engine:
        self.store.refuse_if_closed()
        if self.store.shared:
            raise NotImplementedError("this needs the whole formula, and a named job's is shared")
        if self._engine is None:
            self._engine = Engine(self.store, self.backend, self.flags)
        return self._engine

    def solve(self, assumptions: list[int], deadline: float, limited: bool) -> Outcome:
        """Only a `limited` call heeds budgets and interrupts."""
        engine, record, pacing = self._engine, self.record, self._pacing
        record.calls += 1
        record.last = None
        if limited and self.interrupted:
            return UNKNOWN
        if engine and engine.budgets and not limited:
            engine.lift_budgets()
        tried, outcome, started = False, UNKNOWN, time.perf_counter()
        looks_quick = self.store.size < pacing.quick_below and not self._is_remote
        if engine and looks_quick and deadline == math.inf:
            budgets, first = engine.budgets, tuning.FIRST_CONFLICTS
            if budgets:
                tried = budgets.get("conf_budget", math.inf) <= first
            else:
                tried = not affords_handover(started)
            if tried:
                engine.load()
                started = time.perf_counter()
                outcome = engine.attempt(assumptions, AS_BUDGETED if budgets else first)
        if outcome is UNKNOWN:
            outcome = self._solve_patiently(assumptions, deadline, limited, tried)
        if limited and engine and not self.backend.interrupts:
            engine.budgets.clear()  # Such a solver's last for one call.
        pacing.seconds += (seconds := time.perf_counter() - started)
        is_quick = seconds < tuning.QUICK_CALL
        pacing.quick_below = self.store.size + tuning.QUICK_TOKENS if is_quick else 0
        if outcome[0] and not self.store.shared:
            self.check.confirm(outcome[1], assumptions)
        if outcome is not UNKNOWN and record.last is None:
            record.credit(IN_PROCESS, (engine or self).backend.name)
        return outcome

    def proof(self, core: list[int] | None, variables: int) -> list[str]:
        """`core` is None unless the last call was refuted."""
        is_incremental = self.record.calls > 1
        if core is not None and not self.remote.refutation:
            if core and self._is_remote:
                raise AmoflowError("the pipeline gives no proof under assumptions")
            # At once, unless this is a copy or a fork.
            if self.solve(core, math.inf, False)[0] is not False:
                raise AmoflowError("no solver could refute the formula again, with a proof")
        if self.remote.refutation:
            return self.remote.refutation.steps(variables)
        if self._is_remote:
            return []
        self.engine.load()
        steps = self.engine.solver.proof_steps(is_incremental)
        return steps if core is None else [*steps, "0"]

    def last_variable(self) -> int:
        """Also of what the store lacks: a shared job, and what the solver was given directly."""
        store, engine, record = self.store, self._engine, self.record
        if store.shared and not store.closed:
            record.last_variable = self.remote.pipeline.last_variable()
        elif engine and engine.is_exposed and not store.is_renumbered:
            record.last_variable = engine.solver.pysat.nof_vars()
        return max(store.last_variable, record.last_variable)

    def meets_conflict(self) -> bool:
        """Whether the solver here finds one in loading, if it is to load the formula at all."""
        engine = self._engine
        if engine is None or self._is_remote or engine.unloaded > tuning.MOST_TOKENS_TO_LOAD:
            return False
        engine.load()
        return not engine.consistent

    def close(self, wait: bool = True) -> None:
        """The solver here is freed with its last reference, since a thread may still be in it."""
        self.store.closed, self._engine = True, None
        self.remote.close(wait)

    def _solve_patiently(
        self, assumptions: list[int], deadline: float, limited: bool, tried: bool
    ) -> Outcome:
        """`tried` says that the solver here has had its first budget."""
        race = Race(deadline, lambda: self.store.closed or (limited and self.interrupted))
        engine = self._engine
        try:
            if self.store.has_weights or (engine and (engine.budgets or engine.is_exposed)):
                outcome = self._local(race, assumptions, tried)
            elif engine is None or self._is_remote:
                outcome = self.remote.solve(race, assumptions)
            else:
                outcome = self._both(race, assumptions, tried)
        finally:
            race.waker.is_unattended = True
            if engine:
                engine.stop()
        self.store.refuse_if_closed()
        return outcome

    def _local(self, race: Race, assumptions: list[int], tried: bool) -> Outcome:
        engine, outcome = self.engine, UNKNOWN
        if (tried and engine.budgets) or not engine.load(race.deadline):
            return UNKNOWN
        if not engine.stays_local:
            return race.outcome_of(engine.search(assumptions, [AS_BUDGETED], race.waker))
        # On this thread, since a propagator's methods are the program's own code.
        if engine.budgets:
            return engine.attempt(assumptions, AS_BUDGETED)
        budgets = endless_budgets(engine.solver, calls_back=True)
        while outcome is UNKNOWN and engine.load(race.deadline) and not race.is_over:
            outcome = engine.attempt(assumptions, next(budgets))
        return outcome

    def _both(self, race: Race, assumptions: list[int], tried: bool) -> Outcome:
        """If it is repeatable, the pipeline may only refute the whole formula."""
        engine, repeatable, is_alone = self.engine, self.options.repeatable, self.options.cores == 1
        is_restricted = repeatable or "with_proof" in self.flags
        may_ask = not (self.remote.has_failed or is_alone or (assumptions and is_restricted))
        if may_ask and not repeatable and engine.unloaded > tuning.MOST_TOKENS_TO_LOAD:
            return self.remote.solve(race, assumptions)
        if (outcome := self._prepare(race, assumptions, tried)) is not UNKNOWN or race.is_over:
            return outcome
        engine.shares = may_ask and not is_restricted and engine.backend.exports_learnt
        search = self._search(race, assumptions)
        if search and not race.first(search, seconds=self._pacing.patience) and not race.is_over:
            if may_ask:
                outcome = self._race_pipeline(race, assumptions, search)
            elif is_alone and not is_restricted and self._recoder.recode(engine, assumptions):
                search = self._search(race, assumptions)
        return race.outcome_of(search) if search and outcome is UNKNOWN else outcome

    def _prepare(self, race: Race, assumptions: list[int], tried: bool) -> Outcome:
        """For a search with no budget. A first, short one may answer the call."""
        engine, repeatable = self.engine, self.options.repeatable
        pauses = repeatable or (
            must_try_direct_calls(engine.solver) and self._pacing.has_done_little(self.store.size)
        )
        if pauses and not tried and engine.load(race.deadline):
            first = engine.search(assumptions, [tuning.FIRST_CONFLICTS], race.waker)
            if (outcome := race.outcome_of(first)) is not UNKNOWN or race.is_over:
                return outcome
        if (pauses or tried) and self.record.calls == 1 and not repeatable:
            engine.replace((), 0, 0)  # Without that pause, it searches exactly as under PySAT.
        # Who wins depends on the clock, so a repeatable solver takes any hard call for a reason.
        if (self._wants_recoding or repeatable) and "with_proof" not in self.flags:
            self._recoder.recode(engine, assumptions)
        self._wants_recoding = False
        return UNKNOWN

    def _search(self, race: Race, assumptions: list[int]) -> Future[Outcome] | None:
        engine = self.engine
        if not engine.load(race.deadline):
            return None
        return engine.search(assumptions, endless_budgets(engine.solver), race.waker)

    def _race_pipeline(
        self, race: Race, assumptions: list[int], search: Future[Outcome]
    ) -> Outcome:
        """UNKNOWN unless the pipeline wins."""
        engine, remote = self.engine, self.remote
        try:
            _ = remote.pipeline  # There may be none to wait for.
        except AmoflowError as error:
            return remote.give_up(error, self.backend.name)
        with taking_turns(race, search) as has_turn:
            if not has_turn:
                return UNKNOWN
            swap = engine.swap_learnt if engine.shares else None
            asked, engine.is_raced = remote.ask(race, assumptions, True, swap), True
            winner = race.first(search, asked)
        engine.is_raced = False
        if winner is search:
            self._pacing.pipeline_lost()
        if winner is not asked:
            return UNKNOWN
        if asked.error:
            return remote.give_up(asked.error, self.backend.name)
        if not (reply := asked.result()) or (self.options.repeatable and reply[0].status == "SAT"):
            return UNKNOWN
        verdict, literals = outcome = remote.accept(*reply)
        if verdict is not None:
            engine.learn(self.store.inward(self.store.outward(literals)), verdict)
            self._pacing.pipeline_won()
            self._wants_recoding = bool(reply[0].encoding and (verdict or literals))
        return outcome

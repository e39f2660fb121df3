"""Sends each call on one of three routes.

* Own: the solver in the caller's process, if only it knows the constraints or a budget.
* Remote: the backend, if the options ask for it.
* Both: the call starts here, and if that takes long, the backend races it.
"""

import math
import time
from typing import Any

from amobus.errors import AmoflowError
from amoflow.clause_store.store import ClauseStore
from amoflow.requests.options import Options
from amoflow.solver.checking import ModelCheck
from amoflow.solver.own_solver import OwnSolver
from amoflow.solver.pacing import Pacing, affords_handover
from amoflow.solver.recoding import Recoder
from amoflow.solver.remote import IN_PROCESS, Record, Remote, proof_steps
from amoflow.solver.search import FIRST_CONFLICTS, endless_budgets, must_try_direct_calls
from amoflow.solver.threads import Call, Work
from solver_worker.solvers.interface import UNKNOWN, Outcome
from solver_worker.solvers.table import AS_BUDGETED, Backend

MOST_TOKENS_TO_LOAD = 20_000_000  # The backend answers before the solver here has loaded more.


class Routes:
    """It takes and gives the store's numbers."""

    def __init__(
        self, store: ClauseStore, options: Options, backend: Backend, flags: dict[str, Any]
    ) -> None:
        self.store, self.options, self.backend, self.flags = store, options, backend, flags
        self.record = Record()
        self.interrupted = False
        self.remote = Remote(store, options, self.record, "with_proof" in flags)
        self._is_remote = options.demand_backend
        self._own = None if self._is_remote else OwnSolver(store, backend, flags)
        self._wants_recoding = False
        self.check, self._recoder = ModelCheck(store), Recoder(options, store, self.remote)
        self._pacing = Pacing()

    @property
    def own(self) -> OwnSolver:
        self.store.refuse_if_closed()
        if self.store.shared:
            raise NotImplementedError("this needs the whole formula, and a named job's is shared")
        if self._own is None:
            self._own = OwnSolver(self.store, self.backend, self.flags)
        return self._own

    def solve(self, assumptions: list[int], deadline: float, limited: bool) -> Outcome:
        """Only a `limited` call heeds budgets and interrupts."""
        own, record, pacing = self._own, self.record, self._pacing
        record.calls += 1
        record.last = None
        if limited and self.interrupted:
            return UNKNOWN
        if own and own.settings.budgets and not limited:
            own.settings.lift_budgets(own.ready())
        tried, outcome, started = False, UNKNOWN, time.perf_counter()
        looks_quick = self.store.size < pacing.quick_below and not self._is_remote
        if own and looks_quick and deadline == math.inf:
            budgets, first = own.settings.budgets, FIRST_CONFLICTS
            if budgets:
                tried = budgets.get("conf_budget", math.inf) <= first
            else:
                tried = not affords_handover(started)
            if tried:
                own.load()
                started = time.perf_counter()
                outcome = own.attempt(assumptions, AS_BUDGETED if budgets else first)
        if outcome is UNKNOWN:
            outcome = self._solve_patiently(assumptions, deadline, limited, tried)
        if limited and own and not self.backend.interrupts:
            own.settings.budgets.clear()  # Such a solver's last for one call.
        pacing.note_call(time.perf_counter() - started, self.store.size)
        if outcome[0] and not self.store.shared:
            self.check.confirm(outcome[1], assumptions)
        if outcome is not UNKNOWN and record.last is None:
            record.credit(IN_PROCESS, (own or self).backend.name)
        return outcome

    def proof(self, core: list[int] | None, variables: int) -> list[str]:
        """`core` is None unless the last call was refuted."""
        is_incremental = self.record.calls > 1
        if core is not None and not self.remote.refutation:
            if core and self._is_remote:
                raise AmoflowError("a race gives no proof under assumptions")
            # At once, unless this is a copy or a fork.
            if self.solve(core, math.inf, False)[0] is not False:
                raise AmoflowError("no solver could refute the formula again, with a proof")
        if self.remote.refutation:
            return proof_steps(self.remote.refutation, variables)
        if self._is_remote:
            return []
        self.own.load()
        steps = self.own.solver.proof_steps(is_incremental)
        return steps if core is None else [*steps, "0"]

    def last_variable(self) -> int:
        """Also of what the store lacks: a shared job, and what the solver was given directly."""
        store, own, record = self.store, self._own, self.record
        if store.shared and not store.closed:
            record.last_variable = self.remote.run(lambda job, check: job.last_variable(check)) or 0
        elif own and own.is_exposed and not store.is_renumbered:
            record.last_variable = own.solver.pysat.nof_vars()
        return max(store.last_variable, record.last_variable)

    def meets_conflict(self) -> bool:
        """Whether the solver here finds one in loading, if it is to load the formula at all."""
        own = self._own
        if own is None or self._is_remote or own.unloaded > MOST_TOKENS_TO_LOAD:
            return False
        own.load()
        return not own.consistent

    def close(self, wait: bool = True) -> None:
        """The solver here is freed with its last reference, since a thread may still be in it."""
        self.store.closed, self._own = True, None
        self.remote.close(wait)

    def _solve_patiently(
        self, assumptions: list[int], deadline: float, limited: bool, tried: bool
    ) -> Outcome:
        """`tried` says that the solver here has had its first budget."""
        call = Call(deadline, lambda: self.store.closed or (limited and self.interrupted))
        own = self._own
        try:
            if own and (own.settings.budgets or own.is_exposed):
                outcome = self._own_alone(call, assumptions, tried)
            elif own is None or self._is_remote:
                outcome = self.remote.solve(call, assumptions)
            else:
                outcome = self._both(call, assumptions, tried)
        finally:
            call.is_unattended = True
            if own:
                own.stop()
        self.store.refuse_if_closed()
        return outcome

    def _own_alone(self, call: Call, assumptions: list[int], tried: bool) -> Outcome:
        own, outcome = self.own, UNKNOWN
        if (tried and own.settings.budgets) or not own.load(call.deadline):
            return UNKNOWN
        if not own.is_exposed:
            return _outcome_of(own.search(assumptions, [AS_BUDGETED], call))
        # On this thread, since a propagator's methods are the program's own code.
        if own.settings.budgets:
            return own.attempt(assumptions, AS_BUDGETED)
        budgets = endless_budgets(own.solver, calls_back=True)
        while outcome is UNKNOWN and own.load(call.deadline) and not call.is_over:
            outcome = own.attempt(assumptions, next(budgets))
        return outcome

    def _both(self, call: Call, assumptions: list[int], tried: bool) -> Outcome:
        """If it is repeatable, the backend may only refute the whole formula."""
        own, repeatable, is_alone = self.own, self.options.repeatable, self.options.cores == 1
        is_restricted = repeatable or "with_proof" in self.flags
        may_ask = not (self.remote.has_failed or is_alone or (assumptions and is_restricted))
        if may_ask and not repeatable and own.unloaded > MOST_TOKENS_TO_LOAD:
            return self.remote.solve(call, assumptions)
        if (outcome := self._prepare(call, assumptions, tried)) is not UNKNOWN or call.is_over:
            return outcome
        search = self._search(call, assumptions)
        if search and not call.first(search, seconds=self._pacing.patience) and not call.is_over:
            if may_ask:
                outcome = self._race(call, assumptions, search)
            elif is_alone and not is_restricted and self._recoder.recode(own, assumptions, call):
                search = self._search(call, assumptions)
        return _outcome_of(search) if search and outcome is UNKNOWN else outcome

    def _prepare(self, call: Call, assumptions: list[int], tried: bool) -> Outcome:
        """For a search with no budget. A first, short one may answer the call."""
        own, repeatable = self.own, self.options.repeatable
        pauses = repeatable or (
            must_try_direct_calls(own.backend) and self._pacing.has_done_little(self.store.size)
        )
        if pauses and not tried and own.load(call.deadline):
            first = own.search(assumptions, [FIRST_CONFLICTS], call)
            if (outcome := _outcome_of(first)) is not UNKNOWN or call.is_over:
                return outcome
        if (pauses or tried) and self.record.calls == 1 and not repeatable:
            own.replace()  # Without that pause, it searches exactly as under PySAT.
        # Who wins depends on the clock, so a repeatable solver takes any hard call for a reason.
        if (self._wants_recoding or repeatable) and "with_proof" not in self.flags:
            self._recoder.recode(own, assumptions, call)
        self._wants_recoding = False
        return UNKNOWN

    def _search(self, call: Call, assumptions: list[int]) -> Work[Outcome] | None:
        own = self.own
        if not own.load(call.deadline):
            return None
        return own.search(assumptions, endless_budgets(own.solver), call)

    def _race(self, call: Call, assumptions: list[int], search: Work[Outcome]) -> Outcome:
        """UNKNOWN unless the backend wins."""
        try:
            asked = self.remote.ask_to_solve(call, assumptions, client_solves=True)
        except AmoflowError as error:
            return self.remote.give_up(error, self.backend.name)
        if (winner := call.first(search, asked)) is search:
            self._pacing.race_lost()
        if winner is not asked:
            return UNKNOWN
        if asked.error:
            return self.remote.give_up(asked.error, self.backend.name)
        if not (reply := asked.result()) or (self.options.repeatable and reply.verdict):
            return UNKNOWN
        verdict, literals = outcome = self.remote.accept(reply)
        if verdict is not None:
            self.own.learn(self.store.inward(self.store.outward(literals)), verdict)
            self._pacing.race_won()
            self._wants_recoding = bool(reply.is_reencoded and (verdict or literals))
        return outcome


def _outcome_of(search: Work[Outcome]) -> Outcome:
    return search.result() if search.call.first(search) else UNKNOWN

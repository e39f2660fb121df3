"""One strategy's part in minimising: its models are checked and shared, with its bounds."""

import contextlib
from collections.abc import Callable

from amobus.formula.rows import Ints
from amobus.store.best import BestExchange, Contradiction, previous_best
from amobus.store.requests import Snapshot
from amobus.wire.messages import Incumbent, LowerBound
from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import WrongAnswer
from solver_worker.optimising.reporter import Report, Standing
from solver_worker.sessions import SolverSession
from solver_worker.supervisor import Run


class Minimisation:
    def __init__(self, snapshot: Snapshot, session: SolverSession, run: Run) -> None:
        self._snapshot, self._session, self._run = snapshot, session, run
        self._store = BestExchange(run.responder.lease, snapshot)
        self._beyond_all = session.original.objective.total + 1
        self._is_refuted = False

    def build_on_previous(self) -> None:
        """A job only grows, so an earlier bound still holds. An earlier model often does."""
        if not (found := previous_best(self._snapshot)):
            return
        (earlier, best), now = found, self._snapshot
        assumed = set(now.request.assumptions.tolist())
        holds = assumed.issuperset(earlier.request.assumptions.tolist())
        holds &= self._session.formula.has_grown(earlier.positions, now)
        incumbent = None
        with contextlib.suppress(WrongAnswer):
            if best.incumbent:
                incumbent = self._checked(best.incumbent.model, best.incumbent.strategy)
        self._share(incumbent, best.bound if holds else None)

    def exchange(self, report: Report) -> Standing:
        if report.flaw:
            raise WrongAnswer(report.flaw)
        if report.share:
            self._run.schedule = self._run.schedule._replace(share=report.share)
        name, true = self._session.strategy.name, report.true_variables
        # No model costs that much, so there is none. That is an answer, and not a bound.
        self._is_refuted |= report.bound >= self._beyond_all
        is_news = self._store.best.bound.cost < report.bound < self._beyond_all
        known = self._store.best.incumbent
        cost_before = known.cost if known else self._beyond_all
        found = None if true is None else self._checked(true, name)
        self._share(found, LowerBound(report.bound, name) if is_news else None)
        incumbent, bound = self._store.best.incumbent, self._store.best.bound.cost
        if (is_news and bound == report.bound) or (found and found.cost < cost_before):
            self._run.favour = tuning.NARROWING
        if incumbent is None:
            return Standing(self._beyond_all, self._beyond_all if self._is_refuted else bound, None)
        if self._is_refuted:
            raise WrongAnswer("a formula that has a model was called unsatisfiable")
        return Standing(incumbent.cost, bound, incumbent.model)

    def replies(self) -> Callable[[Report], Standing]:
        """For a search in another process, which is sent each model once."""
        last_cost = None

        def reply(report: Report) -> Standing:
            nonlocal last_cost
            standing = self.exchange(report)
            is_known, last_cost = standing.cost == last_cost, standing.cost
            return standing._replace(model=None) if is_known else standing

        return reply

    @property
    def is_over(self) -> bool:
        return self._is_refuted or self._store.best.is_optimal

    def claim(self) -> Claim:
        best = self._store.best
        if best.incumbent and best.is_optimal:
            return Claim("SAT", best.incumbent.model, best.bound.cost)
        return Claim("UNSAT" if self._is_refuted else "UNKNOWN")

    def _checked(self, true_variables: Ints, strategy: str) -> Incumbent:
        return self._session.checker.incumbent(true_variables, self._snapshot.request, strategy)

    def _share(self, incumbent: Incumbent | None, bound: LowerBound | None) -> None:
        try:
            self._store.exchange(incumbent, bound)
        except Contradiction:
            raise WrongAnswer("a lower bound is above the cost of a model") from None

"""What every optimiser does: it checks its models, and shares them with its bounds."""

import contextlib
from abc import abstractmethod

from amobus.wire.messages import Best, Incumbent, LowerBound
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import WrongAnswer
from solver_worker.optimising.reporter import Report, Reporter, Standing
from solver_worker.strategies.context import Boost, Context
from solver_worker.strategies.interface import Strategy

_NARROWING = Boost(16, 0.3)  # For one that has just found the best model or bound so far.


class Optimiser(Strategy):
    def run(self, context: Context) -> Claim:
        minimisation = _Minimisation(context, self.name)
        if context.formula.has_room:
            Reporter(minimisation.exchange).run(self.search, context)
        best = minimisation.best
        if best.incumbent and best.is_optimal:
            return Claim("SAT", best.incumbent.model, best.bound.cost)
        return Claim("UNSAT" if minimisation.is_refuted else "UNKNOWN")

    @abstractmethod
    def search(self, reporter: Reporter, context: Context) -> None:
        """Until the reporter ends it, or it can do no more."""


class _Minimisation:
    def __init__(self, context: Context, strategy: str) -> None:
        self._context, self._strategy = context, strategy
        self._beyond_all = context.formula.original.objective.total + 1
        self.best, self.is_refuted = Best(), False
        # A formula only grows, so an earlier bound still holds. An earlier model often does.
        earlier, incumbent = context.race.previous_best(), None
        with contextlib.suppress(WrongAnswer):
            if known := earlier.incumbent:
                incumbent = context.checker.incumbent(known.model, context.asked, known.strategy)
        self._share(incumbent, earlier.bound if earlier.bound.cost else None)

    def exchange(self, report: Report) -> Standing:
        context, true, before = self._context, report.true_variables, self.best
        if report.share:
            context.race.set_share(report.share)
        # No model costs that much, so there is none. That is an answer, and not a bound.
        self.is_refuted |= report.bound >= self._beyond_all
        is_news = before.bound.cost < report.bound < self._beyond_all
        found = None
        if true is not None:
            found = context.checker.incumbent(true, context.asked, self._strategy)
        self._share(found, LowerBound(report.bound, self._strategy) if is_news else None)
        incumbent, bound = self.best.incumbent, self.best.bound.cost
        if (is_news and bound == report.bound) or (found and before.after(found) is not before):
            context.race.boost(_NARROWING)
        if incumbent is None:
            return Standing(self._beyond_all, self._beyond_all if self.is_refuted else bound, None)
        if self.is_refuted:
            raise WrongAnswer("a formula that has a model was called unsatisfiable")
        return Standing(incumbent.cost, bound, incumbent.model)

    def _share(self, incumbent: Incumbent | None, bound: LowerBound | None) -> None:
        news = self._context.race.improve(incumbent, bound)
        self.best = Best(news.incumbent or self.best.incumbent, news.bound)

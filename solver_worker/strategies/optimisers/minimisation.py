"""What every optimiser does: it checks its models, and shares them with its bounds."""

import contextlib
import time
from abc import abstractmethod
from functools import partial

from amobus.wire.messages import Best, Incumbent, LowerBound
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import WrongAnswer
from solver_worker.optimising.reporter import Reporter
from solver_worker.strategies.context import Boost, Context
from solver_worker.strategies.interface import Strategy

# For one that has just found the best model or bound so far. Those come ever more rarely, so it
# lasts at least as long as the strategy has run.
_NARROWING = Boost(32, 0.3)


class Optimiser(Strategy):
    def run(self, context: Context) -> Claim:
        race, checker, asked = context.race, context.checker, context.asked

        def improve(found: Incumbent | None, bound: LowerBound | None) -> Best:
            best: Best = race.improve(found, bound)
            if (bound and bound.cost == best.bound.cost) or (found and found.cost < reporter.cost):
                seconds = time.process_time() - context.cpu_before
                race.boost(Boost(_NARROWING.share, max(_NARROWING.seconds, seconds)))
            return best

        check = partial(checker.incumbent, request=asked, strategy=self.name)
        reporter = Reporter(self.name, context.formula.original.objective.total, check, improve)
        # A formula only grows, so an earlier bound still holds. An earlier model often does.
        earlier, incumbent = race.previous_best(), None
        with contextlib.suppress(WrongAnswer):
            if known := earlier.incumbent:
                incumbent = checker.incumbent(known.model, asked, known.strategy)
        reporter.best = race.improve(incumbent, earlier.bound if earlier.bound.cost else None)
        if context.formula.has_room:
            reporter.run(self.search, context)
        if (best := reporter.best).incumbent and best.is_optimal:
            return Claim("SAT", best.incumbent.model, best.bound.cost)
        return Claim("UNSAT" if reporter.is_refuted else "UNKNOWN")

    @abstractmethod
    def search(self, reporter: Reporter, context: Context) -> None:
        """Until the reporter ends it, or it can do no more."""

"""Our own solver on the untouched formula, where that is a plan or a search for paths."""

from typing import TYPE_CHECKING, cast

import numpy as np

from amobus.wire.messages import Input, Request
from amobus.wire.totals import Tally
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.solvers.table import GOALS
from solver_worker.strategies.cdcl import Cdcl
from solver_worker.strategies.context import Boost, Context
from solver_worker.strategies.interface import Schedule

if TYPE_CHECKING:
    from solver_worker.solvers.goals import GoalSolver

_LEAST_LITERALS, _LEAST_PART = 2000, 0.002  # In clauses that could be frame axioms or moves.
_MOST_ODD_MUTEXES = 0.1  # Between negative literals. With more, the signs tell nothing.
# It has a whole slot while it loads, and then on a plan. Elsewhere cliques may decide, so it has
# most of one, and not for long on a small formula.
WHOLE_SLOT, _MOST_OF_A_SLOT, _HALF_A_SLOT = 500, 100, 32
_SECONDS_PER_LITERAL, _MOST_SECONDS_ON_CHOICES = 3e-6, 2


class Goals(Cdcl):
    name, solver = "goals", GOALS
    schedule = Schedule(share=12, bytes_per_literal=30, leads=True)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if request.client_solves:  # What that finds hard is as often a matter of counting.
            self.schedule = self.schedule._replace(share=4)

    @staticmethod
    def suits(batches: list[Input], request: Request) -> bool:
        """Both start from stated facts, and have clauses with one negative literal among many."""
        parts = [batch.clauses for batch in batches if len(batch.clauses)]
        if not (len(request.assumptions) or any((rows.sizes == 1).any() for rows in parts)):
            return False
        samples = [batch.mutexes.reshape(-1, 2)[::16] for batch in batches]
        odd = sum(int((pairs < 0).all(axis=1).sum()) for pairs in samples)
        has_signs = odd <= _MOST_ODD_MUTEXES * sum(map(len, samples))
        literals = sum(len(part) for batch in batches for part in batch.literals)
        missing = max(_LEAST_LITERALS, _LEAST_PART * literals)
        for rows in parts:
            fits = rows.sizes > 2
            if has_signs:
                fits &= rows.keep(rows.literals < 0).sizes == 1
            if (missing := missing - int(np.sum(rows.sizes[fits]))) <= 0:
                return True
        return False

    def run(self, context: Context) -> Claim:
        is_alone, tally = context.request.strategy == self.name, context.formula.original.tally
        if not (is_alone or context.formula.has_room):
            return Claim()
        seconds = 0 if context.request.client_solves else _SECONDS_PER_LITERAL * tally.literals
        context.race.boost(Boost(WHOLE_SLOT, seconds))
        if not self._catch_up():
            self._build(context, None, room_for(tally))
        claim = self._solve(context, conflicts=1)
        structure = structure_in(self._instance)
        if claim.status != "UNKNOWN" or not (is_alone or structure):
            return claim
        if structure == "choices":  # A schedule may look the same, and be won by re-encoding.
            context.race.end_lead()
            seconds = min(seconds, _MOST_SECONDS_ON_CHOICES)
        on_a_plan = Boost(_HALF_A_SLOT if context.request.client_solves else WHOLE_SLOT)
        context.race.boost(on_a_plan if structure == "plan" else Boost(_MOST_OF_A_SLOT, seconds))
        return self._solve(context)


def room_for(tally: Tally) -> dict[str, int]:
    """The solver's options, with which it reserves its memory at once."""
    literals = tally.literals - 2 * tally.mutexes
    return {"mutexes": tally.mutexes, "clauses": tally.clauses, "literals": literals}


def structure_in(instance: Instance) -> str:
    """What its last call found: "plan", "paths", "choices" or ""."""
    return cast("GoalSolver", instance.solver).search.structure

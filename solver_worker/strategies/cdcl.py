"""The strategies that run a CDCL solver on the whole formula, untouched or re-encoded."""

import dataclasses
import time

import numpy as np

from amobus.formula.rows import Ints, joined
from amobus.system.heap import trim_heap
from amobus.wire.messages import Request
from solver_worker.analysis.problem import Problem
from solver_worker.building.assembly import Reencoding, find_cover
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.rewriting.steps import Rewritten
from solver_worker.sharing.variants import variant
from solver_worker.solvers import kissat
from solver_worker.solvers.table import (
    FOR_SHARING,
    IN_STRATEGIES,
    SOLVERS,
    STRONGEST,
    STRONGEST_INCREMENTAL,
    UNLIMITED,
)
from solver_worker.strategies.context import NO_BOOST, Boost, Context, GivenFormula
from solver_worker.strategies.interface import Needs, Schedule, Strategy

# A larger core that may hold idle assumptions would send a MaxSAT solver astray.
MOST_IN_LOOSE_CORE = 16
WARM_CONFLICTS = 2000  # A warm solver's new mutexes are pairs, which cancel an AMO's gain.
_REPAIR_ROUNDS, _REPAIR_CONFLICTS = 64, 1000
# Of the guarded mutexes, for the primary to give up its warmth and its cores.
_GUARDED_SHRINKING = 0.9
_UNGUARDED = Boost(32, 0.5)  # The primary has lost its head start by then.
_FIRST_SEARCH = Boost(32, 1.5)  # A model often comes soon, and no measure foretells that.
_REWRITING = Boost(128, 1.5)  # No other strategy sees the mutexes that it brings out.


class Cdcl(Strategy):
    _instance: Instance  # From the first run on.
    _is_warm = False
    _solver_seconds = _assemble_seconds = 0.0
    shares = False  # It starts from learnt clauses, and trades them if its solver can.

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        backend = IN_STRATEGIES[self.solver]
        self.proves = backend.proofs
        self.assumes = self.stays_warm = backend.incremental

    def _catch_up(self) -> bool:
        """True if a warm solver now holds all the input."""
        self._solver_seconds = self._assemble_seconds = 0.0
        if self._is_warm:
            self._instance.catch_up()
        return self._is_warm

    def _build(
        self,
        context: Context,
        cover: Reencoding | None,
        options: dict[str, int] | None = None,
        rewritten: Original | None = None,
    ) -> None:
        started, original = time.monotonic(), rewritten or context.formula.original
        vars(self).pop("_instance", None)  # So that the two are not held at once.
        self._instance = Instance(original, self.solver, context.request, cover, options)
        if self.shares:
            context.share(self._instance)
        trim_heap()
        context.note_loaded()
        self.solver = self._instance.solver.backend.name
        self._is_warm, self._assemble_seconds = True, time.monotonic() - started

    def _solve(self, context: Context, conflicts: int = UNLIMITED, *also_assumed: Ints) -> Claim:
        claim = self._instance.solve(
            joined([context.request.assumptions, *also_assumed]), conflicts
        )
        self._solver_seconds += claim.solver_seconds
        return dataclasses.replace(
            claim, solver_seconds=self._solver_seconds, assemble_seconds=self._assemble_seconds
        )


class Plain(Cdcl):
    name, races = "plain", False

    def run(self, context: Context) -> Claim:
        if not self._catch_up():
            self._build(context, None)
        return self._solve(context)


class Baseline(Plain):
    """The strongest solver at hand, on the untouched formula. It bounds what a race can lose."""

    task = "baseline"
    races = shares = True
    schedule = Schedule(share=128, wants_own_slot=True)

    def __init__(self, request: Request) -> None:
        gives_core = len(request.assumptions) > MOST_IN_LOOSE_CORE
        self.solver = STRONGEST_INCREMENTAL if gives_core else STRONGEST
        if request.client_solves:  # That solver bounds the loss.
            self.schedule = Schedule(delay=0.25, share=8)
        super().__init__(request)


class Encode(Cdcl):
    name, needs = "encode", Needs.ENCODED_COVER

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        # Unless it is kept or was chosen, Kissat on the same formula soon does better.
        is_default = (request.strategy, request.solver) == (Request.strategy, Request.solver)
        if is_default and not request.keep_warm:
            self.schedule = Schedule(share=8, boost=Boost(8), patience=0.1)

    def run(self, context: Context) -> Claim:
        formula, is_warm = context.formula, self._catch_up()
        if is_warm and (claim := self._try_briefly(context) or self._repair(context)):
            return claim
        is_hard = is_warm or context.request.client_solves
        if is_hard and self._build_conditioned(context):
            return self._solve(context)
        cover = formula.cover()
        context.race.boost(NO_BOOST)  # Its patience counts from here.
        if not is_warm or (cover.changes_anything and not self._instance.has_substituted(cover)):
            self._build(context, cover)
        if not is_warm and (claim := self._repair(context)):
            return claim
        if not is_hard and formula.guarded_mutexes() > 0:
            if claim := self._try_briefly(context):  # Then it stays warm, and gives its own core.
                return claim
            self._build_conditioned(context)
        return self._solve(context)

    def _build_conditioned(self, context: Context) -> bool:
        """If re-encoding then saves a fair part of the mutexes that were guarded."""
        formula = context.formula
        if (guarded := formula.guarded_mutexes()) <= 0:
            return False
        added = formula.cover(as_conditioned=True).clause_count - formula.cover().clause_count
        if gains := added < _GUARDED_SHRINKING * guarded:
            formula.condition()
            context.race.boost(_UNGUARDED)
            self._build(context, formula.cover())
            self._is_warm = False  # Its formula holds only under these assumptions.
        return gains

    def _repair(self, context: Context) -> Claim | None:
        """A model near the last one. Its true variables are assumed, and each core frees its own.

        As phases they would not help: the first decisions on auxiliary variables undo them.
        """
        request = context.request
        is_able = SOLVERS[self.solver].serves_cores and request.strategy == Request.strategy
        if request.proof or not (is_able and (last := context.race.previous_best().incumbent)):
            return None
        kept = last.model[(last.model > 0) & (last.model <= context.formula.statistics.variables)]
        for _ in range(_REPAIR_ROUNDS):
            claim = self._solve(context, _REPAIR_CONFLICTS, kept)
            if not (is_freed := np.isin(kept, claim.core)).any():
                return claim if claim.status == "SAT" else None
            kept = kept[~is_freed]
        return None

    def _try_briefly(self, context: Context) -> Claim | None:
        claim = self._solve(context, WARM_CONFLICTS) if SOLVERS[self.solver].budgets else Claim()
        return None if claim.status == "UNKNOWN" else claim


class StrongEncode(Cdcl):
    """The strongest solver at hand on the re-encoded formula.

    Kissat here only searches. That halves its time on most plans and schedules, and the baseline
    is there for the formulas that need simplifying.
    """

    name, task, needs = "encode", "strong", Needs.ENCODED_COVER
    solver, shares = STRONGEST, True
    schedule = Schedule(share=8, boost=_REWRITING, bytes_per_literal=10)

    def run(self, context: Context) -> Claim:
        if not context.formula.has_room:
            return Claim()
        formula, request = context.formula, context.request
        rewritten = _rewritten(formula) if formula.may_rewrite else Rewritten((formula.original,))
        cover = find_cover(rewritten.formula.batches, request) if rewritten.steps else None
        after, before = rewritten.formula.tally, formula.original.tally
        if cover and after.clauses + cover.clause_count < before.clauses + before.mutexes:
            formula.statistics, self.shares = cover.statistics(after.statistics()), False
        else:
            context.race.boost(_FIRST_SEARCH)
            rewritten, cover = Rewritten((formula.original,)), formula.cover()
        self._build(context, cover, kissat.PLAIN, rewritten.formula)
        with context.share_by_progress(self._instance.solver):
            claim = self._solve(context)
        return rewritten.restored(claim, request)


def _rewritten(formula: GivenFormula) -> Rewritten:
    if (named := Rewritten((formula.original,)).with_conjunctions_named()).steps:
        return named
    recovered = formula.recovered()
    problem = Problem.of(recovered.formula) if recovered.steps else formula.problem()
    return recovered.with_choices_limited(problem)


class Sharing(Cdcl):
    """CaDiCaLs that search the re-encoded formula in different ways, and share what they learn."""

    name, solver, needs, shares = "share", FOR_SHARING, Needs.ENCODED_COVER, True
    # Each copy loads the formula, which an easy request would not repay.
    schedule = Schedule(delay=0.5, bytes_per_literal=100, copies=(4096, 4096))

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        # Its proof would need those of all the others, and the learnt clauses keep it warm.
        self.proves = self.stays_warm = False

    def run(self, context: Context) -> Claim:
        if not (context.formula.has_room or context.request.strategy == self.name):
            return Claim()
        _, is_copy, number = context.task.partition("#")
        options = variant(int(number) + 1 if is_copy else 0, context.request.seed)
        self._build(context, context.formula.cover(), options)
        return self._solve(context)

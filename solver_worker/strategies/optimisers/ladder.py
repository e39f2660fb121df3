"""Rungs of a ladder objective as decision questions, for the portfolio and for our own solver.

Any other objective leaves one such question: whether the hard clauses have a model.
"""

import bisect
import graphlib
import itertools
import sys
from dataclasses import replace

import numpy as np

from amobus.formula.rows import Ints, Rows, distinct, ints, longs
from amobus.wire.messages import Input
from solver_worker.building.instance import Instance
from solver_worker.checking.ladders import Ladder
from solver_worker.checking.original import Original
from solver_worker.optimising.reporter import REPORT_PERIOD, Reporter
from solver_worker.strategies.context import Context
from solver_worker.strategies.goals import WHOLE_SLOT, Goals, room_for, structure_in
from solver_worker.strategies.interface import Schedule
from solver_worker.strategies.optimisers.minimisation import Optimiser

_AT_ONCE = 2
_FIRST_CONFLICTS = 300  # On a rung. Each pass has half as many more.
_HARD_CLAUSES_DELAY = 0.7  # With no model by then, the portfolio looks for any.


class Rungs(Optimiser):
    name, solver = "ladder", "portfolio"
    schedule = Schedule(0.3, 8, bytes_per_literal=200)  # Its races have their own shares.

    def search(self, reporter: Reporter, context: Context) -> None:
        original, race = context.formula.original, context.race
        if not len(rungs := rungs_of(original)) and context.request.strategy != self.name:
            context.wait(_HARD_CLAUSES_DELAY)
        ladder, tried, wanted = Ladder(original, rungs), set[int](), set[int]()
        while True:
            reporter.poll(at_once=True)
            wanted.intersection_update(undecided := _undecided(ladder, reporter))
            while len(wanted) < _AT_ONCE and not tried.issuperset(undecided):
                tried.add(rung := _next_rung(undecided, tried))
                wanted.add(rung)
                race.start_race(rung, [*map(_without_soft_clauses, ladder.formula(rung).batches)])
            if not wanted:
                return
            context.rest(REPORT_PERIOD)
            for rung, answer in race.finished_races(wanted).items():
                wanted.remove(rung)
                if answer.status == "SAT":
                    reporter.offer(answer.model)
                elif answer.status == "UNSAT":
                    reporter.raise_bound(ladder.costs[rung + 1])


class GoalRungs(Optimiser):
    """One solver takes each rung as an assumption, so all that it learns serves them all.

    Rungs near the optimum are far harder than the rest, so it comes at it from both sides.
    """

    name, solver, schedule = Goals.name, Goals.solver, Goals.schedule._replace(share=WHOLE_SLOT)
    suits = staticmethod(Goals.suits)

    def search(self, reporter: Reporter, context: Context) -> None:
        original, is_alone = context.formula.original, context.request.strategy == self.name
        instance = Instance(original, self.solver, context.request, None, room_for(original.tally))
        context.note_loaded()
        ladder, conflicts = Ladder(original, rungs := rungs_of(original)), 1
        for seeks_model in itertools.cycle((True, False)):
            low, high = 0, sys.maxsize
            if not _undecided(ladder, reporter):
                return
            while left := _undecided(ladder, reporter, low, high):
                rung = left[len(left) // 2]
                claim = instance.solve(rungs[rung : rung + 1], conflicts)
                if claim.status == "SAT":
                    reporter.offer(claim.true_variables)
                elif claim.status == "UNSAT":
                    reporter.raise_bound(ladder.costs[rung + 1])
                elif not (is_alone or structure_in(instance) in ("plan", "paths")):
                    return
                elif seeks_model:
                    low = rung + 1
                else:
                    high = rung
                reporter.poll(at_once=True)
            conflicts = max(_FIRST_CONFLICTS, conflicts * 3 // 2)


def _undecided(ladder: Ladder, reporter: Reporter, low: int = 0, high: int = sys.maxsize) -> range:
    first, end = (bisect.bisect_left(ladder.costs, x) for x in (reporter.bound, reporter.cost))
    return range(max(first, low), min(end, high))


def _without_soft_clauses(batch: Input) -> Input:
    return replace(batch, soft=Rows(), weights=longs(), soft_ids=longs())


def rungs_of(original: Original) -> Ints:
    """The soft literals, if binary clauses put them in one chain of implications. Or none."""
    soft = original.objective.positive().clauses
    if (soft.sizes != 1).any():
        return ints()
    literals = distinct(soft.literals)
    pairs = original.mutexes().reshape(-1, 2)
    pairs = pairs[np.isin(np.abs(pairs), np.abs(literals)).all(axis=1)]
    implications = np.concatenate([pairs, pairs[:, ::-1]]) * np.array([1, -1], np.int32)
    steps = {*map(tuple, implications[np.isin(implications, literals).all(axis=1)].tolist())}
    order = graphlib.TopologicalSorter({literal: [] for literal in literals.tolist()})
    for lower, higher in steps:
        order.add(higher, lower)
    try:
        rungs = [*order.static_order()]
    except graphlib.CycleError:
        return ints()
    return ints(rungs if steps.issuperset(itertools.pairwise(rungs)) else ())


def _next_rung(undecided: range, tried: set[int]) -> int:
    """The middle of the widest gap between those that were tried, and of those the highest."""
    runs = itertools.groupby(reversed(undecided), tried.__contains__)
    widest = max(([*run] for is_tried, run in runs if not is_tried), key=len)
    return widest[(len(widest) - 1) // 2]

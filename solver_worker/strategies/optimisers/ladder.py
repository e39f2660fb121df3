"""Rungs of a ladder objective as decision questions, several at once, each for the portfolio.

Any other objective leaves one such question: whether the hard clauses have a model.
"""

import bisect
import graphlib
import itertools
from dataclasses import replace

import numpy as np

from amobus.formula.rows import Ints, Rows, distinct, ints, longs
from amobus.wire.messages import Input
from solver_worker.checking.ladders import Ladder
from solver_worker.checking.original import Original
from solver_worker.optimising.reporter import REPORT_PERIOD, Reporter
from solver_worker.strategies.context import Context
from solver_worker.strategies.interface import Schedule
from solver_worker.strategies.optimisers.minimisation import Optimiser

_AT_ONCE = 2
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
            ends = (bisect.bisect_left(ladder.costs, x) for x in (reporter.bound, reporter.cost))
            wanted.intersection_update(undecided := range(*ends))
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

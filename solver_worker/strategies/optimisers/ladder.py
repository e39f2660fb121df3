"""Rungs of a ladder objective as decision questions, several at once, each for the portfolio.

Any other objective leaves one such question: whether the hard clauses have a model.
"""

import bisect
import graphlib
import itertools
import threading
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from amobus.errors import Superseded
from amobus.formula.rows import Ints, distinct, ints, joined
from amobus.wire.messages import Answer
from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.checking.ladders import Ladder
from solver_worker.checking.original import Original
from solver_worker.optimising.reporter import Report
from solver_worker.strategies.interface import Needs, Strategy, Task

_AT_ONCE = 2


class Rungs(Strategy):
    name, solver = "ladder", "portfolio"
    needs = Needs.UNTOUCHED
    calls = False
    schedule = tuning.LADDER

    def run(self, task: Task) -> Claim:
        if task.has_room:
            rungs = rungs_of(task.original)
            if not len(rungs) and task.request.strategy != self.name:
                task.wait(tuning.HARD_CLAUSES_DELAY)
            _decide_rungs(task, Ladder(task.original, rungs))
        return Claim()


def rungs_of(original: Original) -> Ints:
    """The soft literals, if binary clauses put them in one chain of implications. Or none."""
    soft = original.objective.positive().clauses
    if (soft.sizes != 1).any():
        return ints()
    literals = distinct(soft.literals)
    pairs = joined(batch.mutexes for batch in original.batches).reshape(-1, 2)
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


def _decide_rungs(task: Task, ladder: Ladder) -> None:
    running: dict[Future[Answer], int] = {}
    wanted: dict[int, threading.Event] = {}  # With what tells its thread to drop it.
    tried: set[int] = set()
    with ThreadPoolExecutor(thread_name_prefix="rung") as threads:
        try:
            while True:
                cost, bound, _ = task.exchange(Report())
                undecided = range(*(bisect.bisect_left(ladder.costs, x) for x in (bound, cost)))
                for rung in [rung for rung in wanted if rung not in undecided]:
                    wanted.pop(rung).set()
                while len(wanted) < _AT_ONCE and not tried.issuperset(undecided):
                    tried.add(rung := _next_rung(undecided, tried))
                    wanted[rung] = threading.Event()
                    running[threads.submit(_decide, task, ladder, rung, wanted[rung])] = rung
                if not wanted:
                    return
                for done in wait(running, tuning.REPORT_PERIOD, FIRST_COMPLETED).done:
                    rung, answer = running.pop(done), done.result()
                    wanted.pop(rung, None)
                    if answer.status == "SAT":
                        task.exchange(Report(answer.model))
                    elif answer.status == "UNSAT":
                        task.exchange(Report(bound=ladder.costs[rung + 1]))
                task.wait(0)
        finally:
            for dropped in wanted.values():
                dropped.set()


def _next_rung(undecided: range, tried: set[int]) -> int:
    """The middle of the widest gap between those that were tried, and of those the highest."""
    runs = itertools.groupby(reversed(undecided), tried.__contains__)
    widest = max(([*run] for is_tried, run in runs if not is_tried), key=len)
    return widest[(len(widest) - 1) // 2]


def _decide(task: Task, ladder: Ladder, rung: int, dropped: threading.Event) -> Answer:
    def check() -> None:
        if dropped.is_set():
            raise Superseded("the rung is settled")

    try:
        return task.decide(ladder.formula(rung), check)
    except Superseded:
        return Answer()

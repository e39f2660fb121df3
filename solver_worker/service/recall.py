"""Answers from what a job remembers, with no race.

Input only grows. So a refutation stands, and a model is checked only against what came after it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from amobus.store.best import stored_best
from amobus.store.known import Known, known_answer, remember
from amobus.store.requests import Snapshot
from amobus.wire.messages import Answer, Input, Request, Statistics
from amobus.wire.totals import Tally
from solver_worker.checking.models import extended, shortened
from solver_worker.checking.original import WrongAnswer

_LITERALS_PER_CHECK = 2**22


def recall(snapshot: Snapshot, check: Callable[[], None]) -> Answer | None:
    """Whoever says how to solve, or wants a proof, gets a race. Long work calls `check`."""
    request = snapshot.request
    is_chosen = (request.strategy, request.encoding) != (Request.strategy, Request.encoding)
    if is_chosen or request.proof or not request.remembers:
        return None
    answer = None
    if (known := known_answer(snapshot)) and known.answer.status == "UNSAT":
        answer = known.answer
        if snapshot.counts.statistics().clauses_before > answer.statistics.clauses_before:
            answer = replace(answer, statistics=snapshot.counts.statistics())
    elif known and known.size <= snapshot.size:
        answer = _from_model(known, snapshot, check)
    if not answer and request.minimises:
        answer = _from_best(snapshot)
    if not answer:
        return None
    idle = replace(answer.statistics, cluster_seconds=0, encode_seconds=0, assemble_seconds=0)
    return replace(answer, statistics=idle, solver_seconds=0, remembered=True)


def note_answer(snapshot: Snapshot, answer: Answer) -> None:
    is_sound = answer.status == "UNSAT" or (answer.status == "SAT" and not snapshot.doubt)
    if is_sound and snapshot.request.remembers:
        short = shortened(answer.model, last=answer.statistics.variables)
        remember(snapshot, replace(answer, model=short))


def _from_model(known: Known, snapshot: Snapshot, check: Callable[[], None]) -> Answer | None:
    request, answer, added = snapshot.request, known.answer, Tally()
    model, last = answer.model, answer.statistics.variables
    # More constraints and more assumptions make no model cheaper.
    optimum = answer.optimum if np.isin(known.assumptions, request.assumptions).all() else None
    try:
        for number, batches in enumerate(_later_input(known, snapshot, added, check)):
            short = shortened(model, last) if number else model
            model, cost = extended(short, last, batches, request.assumptions)
            optimum, last = None if cost else optimum, max(last, added.variables)
    except WrongAnswer:
        return None
    finally:
        if added.soft:
            snapshot.job.note_soft_clauses(added.soft)
    answer = replace(answer, model=model, optimum=optimum, statistics=_grown(answer, added))
    if known.size < snapshot.size:
        note_answer(snapshot, answer)
    if request.minimises:
        return None if optimum is None else answer
    return replace(answer, optimum=None)


def _later_input(
    known: Known, snapshot: Snapshot, added: Tally, check: Callable[[], None]
) -> Iterator[list[Input]]:
    """In parts that fit in memory, and at least one."""
    part, due = list[Input](), _LITERALS_PER_CHECK
    for _, _, batch in snapshot.entries(since=known.positions):
        if added.literals >= due:
            yield part
            check()
            part, due = [], added.literals + _LITERALS_PER_CHECK
        part.append(batch)
        added.add(batch)
    yield part


def _grown(answer: Answer, added: Tally) -> Statistics:
    before, more = answer.statistics, added.statistics()
    return replace(
        before,
        variables=max(before.variables, more.variables),
        mutexes=before.mutexes + more.mutexes,
        groups=before.groups + more.groups,
        clauses_before=before.clauses_before + more.clauses_before,
        clauses_after=before.clauses_after + more.clauses_after,
    )


def _from_best(snapshot: Snapshot) -> Answer | None:
    best = stored_best(snapshot)
    if not ((found := best.incumbent) and best.is_optimal):
        return None
    counted = snapshot.counts.statistics()
    return Answer(
        "SAT", found.model, strategy=found.strategy, statistics=counted, optimum=found.cost
    )

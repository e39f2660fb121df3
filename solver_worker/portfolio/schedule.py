"""The policy: when a strategy starts, which ones have a slot, and which has fallen behind.

It is given the time, and touches no process. Times are in seconds.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from amobus.wire.keys import PRIMARY
from amobus.wire.messages import Request
from solver_worker.portfolio.formula import Formula
from solver_worker.portfolio.host import Workers
from solver_worker.strategies import PORTFOLIO, racing
from solver_worker.strategies.context import LARGE_LITERALS, Boost
from solver_worker.strategies.interface import Schedule

SLICE = 0.025  # Of a slot that is shared.
# The primary runs alone this long, since most requests need no race. A warm solver gets longer,
# so that a lazy loop does not pay for strategies that must load the formula from nothing.
COLD_HEAD_START, WARM_HEAD_START = 0.05, 0.5
RACED_HEAD_START = 0.1  # In place of the second if the client solves, since its solver is as warm.
COVER_PATIENCE = 0.5  # With no slot to spare, the head start counts from the cover, or from this.
# With no slot to spare, the others start later beside one that leads: this for LARGE_LITERALS.
LEAD = 0.25
_MOST_CROWDING = 40
_MAKING_SHARE = 16  # At least, for one that makes a part which others wait for.
_LONG_BOOST = 1.0
# Strategies whose estimates add up to less all stay alive together.
SMALL_BYTES = 24 * 2**20


class Starter:
    """Starts each other strategy after the primary's head start, and after a delay of its own."""

    def __init__(self, request: Request, task: str, is_warm: bool, now: float) -> None:
        field, is_alone = racing(request) if task == PRIMARY else {}, request.strategy != PORTFOLIO
        copied = [strategy for strategy in field.values() if strategy.multiplies]
        self.others = [name for name, s in field.items() if name != PRIMARY and not s.multiplies]
        self.delays = {name: field[name].schedule.delay for name in self.others}  # Yet to start.
        self.most_copies = {kind.name: kind.schedule.copies[is_alone] for kind in copied}
        self._copy_delay = 0 if is_alone else max([0, *(s.schedule.delay for s in copied)])
        self._request, self._is_warm = request, is_warm
        self._is_loaded, self._is_kept = is_warm, is_warm or request.keep_warm
        warm = RACED_HEAD_START if request.client_solves else WARM_HEAD_START
        self._end = now + (0 if is_alone else warm if is_warm else COVER_PATIENCE)
        self._started, self._lead = now, 0 if request.client_solves else LEAD
        self._shares = {name: strategy.schedule.share for name, strategy in field.items()}
        self._leading_share = 0  # Those with less wait for the lead.
        self._leaders = {name: field[name] for name in self.others if field[name].schedule.leads}
        self._end_if_idle = math.inf if self._is_kept else now + COLD_HEAD_START

    def end_by(self, moment: float) -> None:
        """The head start."""
        self._end = min(self._end, moment)

    def postpone(self, seconds: float) -> None:
        """By the time that the primary had to wait for a process."""
        self._started += seconds
        self._end, self._end_if_idle = self._end + seconds, self._end_if_idle + seconds

    def expect_cover_at_once(self) -> None:
        """Then it is late only on a crowded machine."""
        if self._is_kept:
            self.note_cover(self._started)

    def note_cover(self, now: float) -> None:
        """One that is to be kept loads first. If it lost meanwhile, it would in every round."""
        if not self._is_kept:
            self.end_by(now + COLD_HEAD_START)
        elif not self._is_loaded and now < self._end:
            self._end = math.inf

    def note_loaded(self, now: float, cpu_seconds: float) -> None:
        """On a crowded machine the head start is longer, so that easy races do not multiply."""
        if not self._is_loaded:
            self._is_loaded = True
            crowding = min((now - self._started) / max(cpu_seconds, 1e-3), _MOST_CROWDING)
            self.end_by(now + COLD_HEAD_START * max(1, crowding))

    def end_lead(self) -> None:
        self._lead = 0

    def step(self, now: float, workers: Workers, formula: Formula) -> None:
        while self._leaders and (now >= self._end or not self._is_warm):
            name, leader = self._leaders.popitem()
            del self.delays[name]
            if leader.suits(formula.batches, self._request):
                workers.start([name], here=self._request.keep_warm)
                self._leading_share = 0 if workers.has_spare_slot() else leader.schedule.share
            else:
                self.others.remove(name)
        if self.delays and self._end_if_idle <= now < self._end:
            self._end_if_idle = math.inf
            self.end_by(now if workers.has_spare_slot() else math.inf)
        if now < self._end or not (self.delays or self.most_copies):
            return
        size = formula.literals / LARGE_LITERALS
        waited, lead = (now - self._end) / max(1, size), self._lead * min(1, size)
        due = [
            name
            for name, delay in self.delays.items()
            if delay + lead * (self._shares[name] < self._leading_share) <= waited
        ]
        self.delays = {name: delay for name, delay in self.delays.items() if name not in due}
        workers.start(due)
        if self.most_copies and not self.delays and waited >= self._copy_delay:
            workers.fill_spare_slots(self.most_copies)


@dataclass(eq=False)
class Turns:
    """One run's claim on the slots and the memory."""

    schedule: Schedule
    boost: Boost  # What is left of it.
    request: object  # Runs of one request share their memory.
    bytes: int = 0  # Its estimate.
    computes: bool = False  # It waits for nothing but a slot.
    makes_part: bool = False
    has_slot: bool = False
    virtual_time: float = 0  # Its time on a slot, divided by its share.
    plain_seconds: float = 0  # On a slot, since its last boost or part.
    owner: object = None  # The outermost request that it serves.
    weight: float = 1  # Of all its owner's shares, against those of other owners.

    @property
    def share(self) -> float:
        return self.weight * self.own_share

    @property
    def own_share(self) -> int:
        boosted = self.boost.share if self.boost.seconds > 0 else 0
        return max(self.schedule.share, boosted, _MAKING_SHARE * self.makes_part)

    def charge(self, seconds: float) -> None:
        self.virtual_time += seconds / self.share
        is_plain = self.boost.seconds <= 0 and not self.makes_part
        self.plain_seconds = self.plain_seconds + seconds if is_plain else 0
        self.boost = Boost(self.boost.share, self.boost.seconds - seconds)


def even_out(runs: Sequence[Turns]) -> None:
    """Between owners. Or a new request, with only its primary, would starve beside older races."""
    totals = Counter[object]()
    for run in runs:
        totals[run.owner] += run.own_share * run.computes
    most = max(totals.values(), default=0)
    for run in runs:
        run.weight = most / totals[run.owner] if run.computes else 1


def slot_holders(runs: Sequence[Turns], slots: int, is_new_slice: bool) -> list[Turns]:
    """Those that have had the least time for their share, so no run blocks another.

    A share that amounts to a whole slot always has one. So do the runs that ask for a slot of their
    own, while that leaves one for the rest.
    """
    own = [run for run in runs if run.computes and run.schedule.wants_own_slot]
    own = own if len(own) < slots else []
    sharing, slots = [run for run in runs if run.computes and run not in own], slots - len(own)
    total = sum(run.share for run in sharing)

    def rank(run: Turns) -> tuple[bool, bool, float]:
        after_a_slice = run.virtual_time + SLICE / run.share
        return run.share * slots <= total, is_new_slice or not run.has_slot, after_a_slice

    return own + sorted(sharing, key=rank)[:slots]


def may_start(run: Turns, runs: Sequence[Turns]) -> bool:
    """On a large formula, the strategies that may soon give up come one after the other."""
    earlier = [other for other in runs[: runs.index(run)] if other.request == run.request]
    return not (run.schedule.queues and any(map(_is_brief, earlier))) or _is_small(run, runs)


def has_fallen_behind(run: Turns, runs: Sequence[Turns]) -> bool:
    return run.plain_seconds > run.schedule.patience and not (run.bytes and _is_small(run, runs))


def _is_brief(run: Turns) -> bool:
    """One that has earned a long boost holds up no other."""
    return run.schedule.patience < math.inf and not _LONG_BOOST < run.boost.seconds < math.inf


def _is_small(run: Turns, runs: Sequence[Turns]) -> bool:
    return sum(other.bytes for other in runs if other.request == run.request) <= SMALL_BYTES

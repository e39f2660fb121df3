"""What a strategy declares."""

import math
from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import ClassVar, NamedTuple

from amobus.wire.messages import Input, Request
from solver_worker.checking.claims import Claim
from solver_worker.strategies.context import NO_BOOST, Boost, Context


class Needs(Enum):
    """Each takes one more stage than the last."""

    UNTOUCHED = auto()
    COVER = auto()
    ENCODED_COVER = auto()


class Schedule(NamedTuple):
    """A strategy's place in a race. Times are in seconds."""

    delay: float = 0  # After the head start. It leaves quicker strategies the time to win.
    share: int = 1  # Its weight, when strategies take turns on a slot.
    boost: Boost = NO_BOOST  # At its start, since what it finds it mostly finds early.
    bytes_per_literal: int = 0  # About the most seen. It sits out if they cannot be spared.
    # On a large formula it ends after so long on a slot with no boost, and frees its memory.
    patience: float = math.inf
    queues: bool = False  # On a large formula it waits for the earlier ones with a patience.
    wants_own_slot: bool = False  # With two or more, whatever the shares.
    leads: bool = False  # If it suits the formula it starts at once, and the others later.
    copies: tuple[int, int] = (0, 0)  # The most that fill spare slots: in a race, and alone.


class Strategy(ABC):
    name: ClassVar[str]  # In `--strategy` and in an answer.
    task: ClassVar[str] = ""  # Its name in a race, if it is a variant of another.
    needs = Needs.UNTOUCHED
    races = True  # Otherwise it runs only when it is asked for by name.
    schedule = Schedule()
    solver = ""  # The request's, unless it has its own.
    assumes = False  # It takes the assumptions. Otherwise they are facts of its formula.
    proves = False  # Its claim of UNSAT can come with a proof in the request's format.
    stays_warm = False  # As the primary, it gains from being kept for the next request.
    makes_way = False  # As a copy, it asks whether its slot is needed. Any other is stopped.

    def __init__(self, request: Request) -> None:
        self.solver, self.encoding = self.solver or request.solver, request.encoding

    @property
    def identity(self) -> tuple[str, str, str]:
        """Two that agree in this are taken to be one."""
        return self.name, self.solver, self.encoding

    @property
    def multiplies(self) -> bool:
        return any(self.schedule.copies)

    @staticmethod
    def suits(batches: list[Input], request: Request) -> bool:
        """A quick look, for one that leads. If it says no, the strategy sits the race out."""
        return True

    @abstractmethod
    def run(self, context: Context) -> Claim:
        """In a process of its own. The claim is checked before anyone sees it."""

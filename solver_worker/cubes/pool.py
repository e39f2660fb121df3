"""Who has which cube, as it follows from a series of events.

A cube is a list of literals to assume, and a worker is one solver that works on cubes. Every worker
applies the same events in the same order, so all agree with no one in charge. An event that comes
twice or too late changes nothing that matters.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from amobus.wire.messages import CubeEvent

Literals = tuple[int, ...]


@dataclass(frozen=True)
class Cube:
    literals: Literals = ()
    share: float = 1.0  # Of the search: its parent's, divided evenly.
    maker: str = ""

    def split(self, branches: Literals, maker: str) -> Iterator["Cube"]:
        """For `a b`, the cubes with `a`, with `-a b` and with `-a -b`."""
        for taken in range(len(branches) + 1):
            added = (*(-literal for literal in branches[:taken]), *branches[taken : taken + 1])
            yield Cube(self.literals + added, self.share / (len(branches) + 1), maker)


class CubePool:
    def __init__(self, assumptions: Iterable[int] = ()) -> None:
        self.held: dict[str, Cube] = {}
        self.waiting: list[str] = []  # Those for which no cube is open.
        self.cores: list[Literals] = []  # Each is impossible in the formula.
        self._open = [Cube()]
        self._refuted = 0.0  # Added up, since 1 minus the rest can fall by a rounding error.
        self._assumptions = frozenset(assumptions)

    @property
    def is_closed(self) -> bool:
        return not (self._open or self.held)

    @property
    def refuted_share(self) -> float:
        return 1.0 if self.is_closed else min(self._refuted, 1.0)

    def apply(self, event: CubeEvent) -> None:
        if event.refutes:
            self._refute(tuple(event.cube.tolist()))
        elif len(event.branches):
            self._split(tuple(event.cube.tolist()), tuple(event.branches.tolist()), event.hand)
        if event.hand not in self.held and event.hand not in self.waiting:
            self.waiting.insert(0, event.hand)
        for worker in event.dismissed:
            self.waiting = [other for other in self.waiting if other != worker]
            self._open += [self.held.pop(worker)] if worker in self.held else []
        while self.waiting and self._open:
            self._deal(self.waiting.pop(0))

    def _refute(self, core: Literals) -> None:
        self.cores.append(core)
        needed = frozenset(core) - self._assumptions
        self._refuted += sum(cube.share for cube in self._open if needed.issubset(cube.literals))
        self._open = [cube for cube in self._open if not needed.issubset(cube.literals)]
        for worker, cube in list(self.held.items()):
            if needed.issubset(cube.literals):
                self._refuted += self._relieve(worker).share

    def _split(self, literals: Literals, branches: Literals, maker: str) -> None:
        parents = [cube for cube in self._open if cube.literals == literals]
        self._open = [cube for cube in self._open if cube.literals != literals]
        for worker, cube in list(self.held.items()):
            if cube.literals == literals:
                parents.append(self._relieve(worker))
        for parent in parents:
            self._open += reversed(list(parent.split(branches, maker)))

    def _relieve(self, worker: str) -> Cube:
        self.waiting.insert(0, worker)
        return self.held.pop(worker)

    def _deal(self, worker: str) -> None:
        """Its own latest cube, where its learnt clauses apply, or else the largest."""
        own = [place for place, cube in enumerate(self._open) if cube.maker == worker]
        largest = max(range(len(self._open)), key=lambda place: self._open[place].share)
        self.held[worker] = self._open.pop(own[-1] if own else largest)

"""Every certificate is a pigeonhole problem: a clause is a pigeon, and a clique is a hole.

Its DRAT proof is cubic in the pigeons. Cook's reduction drops one pigeon and one of its holes.
Whichever pigeon sat in that hole moves to where the dropped pigeon sat, which takes a new variable
for each pigeon and hole. "At most one" is a chain of partial ORs, as pairs would be n times more.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from amobus.formula.limits import within_limit
from amobus.formula.rows import Ints, Rows
from amobus.formula.text import proof_steps
from amobus.wire.messages import Certificate

_Weighted = list[tuple[list[int], int]]
# With every pigeon fitting every hole, a proof takes about 7 n^3 lines.
MAX_PIGEONS = 400

_Clauses = list[list[int]]


@dataclass(frozen=True)
class Pigeonholes:
    """A row of weight w stands for w pigeons or holes."""

    units: list[int]  # They are in no row, and their negations are left out of the clauses.
    clauses: _Weighted
    cliques: _Weighted
    # A literal and its negation are a clause and a clique too. These make up for the literals
    # that weigh more or less in the clauses than in the cliques.
    either: _Weighted
    not_both: _Weighted

    @staticmethod
    def of(certificate: Certificate) -> "Pigeonholes":
        clauses = _weighted(certificate.clauses, certificate.clause_weights)
        cliques = _weighted(certificate.cliques, certificate.clique_weights)
        units = {row[0] for row, _ in clauses if len(row) == 1}
        units -= {x for row, _ in cliques for x in row}
        units -= {x for row, _ in clauses if len(row) > 1 for x in row}
        units -= {unit for unit in units if unit > 0 and -unit in units}
        clauses = [
            ([x for x in row if -x not in units], weight)
            for row, weight in clauses
            if units.isdisjoint(row)
        ]
        worth: Counter[int] = Counter()
        for sign, rows in ((1, clauses), (-1, cliques)):
            for row, weight in rows:
                for literal in row:
                    worth[literal] += sign * weight
        excess = {v: max(worth[v], worth[-v]) for v in sorted(set(map(abs, worth)))}
        either = [([v, -v], -weight) for v, weight in excess.items() if weight < 0]
        not_both = [([v, -v], weight) for v, weight in excess.items() if weight > 0]
        return Pigeonholes(sorted(units), clauses, cliques, either, not_both)

    @property
    def pigeon_count(self) -> int:
        return total_weight(self.clauses + self.either)

    def seating(self) -> list[dict[int, list[int]]]:
        """For each pigeon, its holes and the literals that put it there.

        A literal that is in several pigeons puts each in another hole.
        """
        holes_of = defaultdict(list)
        for hole, row in enumerate(_repeated(self.cliques + self.not_both)):
            for literal in row:
                holes_of[literal].append(hole)
        pigeons = []
        for row in _repeated(self.clauses + self.either):
            seats = defaultdict(list)
            for literal in row:
                seats[holes_of[literal].pop()].append(literal)
            pigeons.append(dict(seats))
        return pigeons


def total_weight(rows: _Weighted) -> int:
    return sum(weight for _, weight in rows)


def _weighted(rows: Rows, weights: Ints) -> _Weighted:
    return [pair for pair in zip(rows, weights.tolist(), strict=True) if pair[1]]


def _repeated(rows: _Weighted) -> list[list[int]]:
    return [row for row, weight in rows for _ in range(weight)]


def proof_of(certificate: Certificate, last_variable: int) -> Iterator[bytes] | None:
    """None if it would be too long. The certificate has no bounds."""
    pigeonholes = Pigeonholes.of(certificate)
    is_short = pigeonholes.pigeon_count <= MAX_PIGEONS
    return pigeonhole_proof(pigeonholes, last_variable) if is_short else None


def pigeonhole_proof(pigeonholes: Pigeonholes, last_variable: int) -> Iterator[bytes]:
    """Its own variables follow the last. Each clause's first literal is its RAT pivot."""
    reduction = _Reduction(last_variable)
    reduction.start(pigeonholes)
    while all(reduction.seats.values()):
        yield from reduction.flush()
        reduction.drop_a_pigeon()
    yield from reduction.flush()


class _Reduction:
    def __init__(self, last_variable: int) -> None:
        self.seats: dict[int, dict[int, int]] = {}  # By pigeon and hole: "it sits there".
        self._guests: dict[int, dict[int, int]] = defaultdict(dict)  # The same, by hole.
        self._chains: dict[int, _Clauses] = {}
        self._last = last_variable
        self._added: _Clauses = []
        self._spent: _Clauses = []  # Deleting them keeps the checker quick.

    def flush(self) -> Iterator[bytes]:
        yield from proof_steps(Rows.of(self._added))
        if all(self.seats.values()):
            yield from proof_steps(Rows.of(c for c in self._spent if len(c) > 1), b"d ")
        self._added, self._spent = [], []

    def start(self, pigeonholes: Pigeonholes) -> None:
        self._added += [[unit] for unit in pigeonholes.units]
        seating, cases = pigeonholes.seating(), {}
        for pigeon, holes in enumerate(seating):
            self.seats[pigeon] = {}
            for hole, literals in holes.items():
                seat = self._seat(pigeon, hole)
                self._use([*([seat, -x] for x in literals), [-seat, *literals]])
                cases[seat] = literals
        for hole, guests in self._guests.items():
            for first, second in itertools.combinations(guests.values(), 2):
                self._use([[-a, -b] for a in cases[first] for b in cases[second] if a != -b])
            self._chain(hole, cases)
        self._add_pigeons(list(self.seats))

    def drop_a_pigeon(self) -> None:
        """The one with the fewest holes, so that a sparse problem stays sparse."""
        dropped = min(self.seats, key=lambda pigeon: len(self.seats[pigeon]))
        vacant = self.seats.pop(dropped)
        self._spent.append(list(vacant.values()))
        for hole in vacant:
            del self._guests[hole][dropped]
        closed = min(vacant, key=lambda hole: len(self._guests[hole]))
        del vacant[closed]
        self._spent += self._chains.pop(closed)
        displaced, cases = self._guests.pop(closed), {}
        for pigeon, evicted in displaced.items():
            self._spent.append(list(self.seats[pigeon].values()))
            del self.seats[pigeon][closed]
            for hole, left in vacant.items():
                stays = [self.seats[pigeon][hole]] if hole in self.seats[pigeon] else []
                seat = self._seat(pigeon, hole)
                self._use([[seat, -evicted, -left], *([seat, -old] for old in stays)])
                self._use([[-seat, *stays, evicted], [-seat, *stays, left]])
                cases[seat] = stays
        for hole in vacant if displaced else ():
            self._spent += self._chains[hole]
            self._chain(hole, cases)
        self._add_pigeons(list(displaced))

    def _chain(self, hole: int, cases: dict[int, list[int]]) -> None:
        """A seat excludes those before it by propagation, once each of its cases does."""
        seats = list(self._guests[hole].values())
        chain: _Clauses = []
        before = seats[0]
        for seat in seats[1:]:
            self._use([[-case, -before] for case in cases.get(seat, ())])
            so_far = self._fresh()
            links = [[-seat, -before], [so_far, -before], [so_far, -seat]]
            self._added += links
            self._use([[-so_far, before, seat]])
            chain += links
            before = so_far
        self._chains[hole] = chain

    def _add_pigeons(self, pigeons: list[int]) -> None:
        """The empty clause, once it comes, comes last."""
        clauses = [list(self.seats[pigeon].values()) for pigeon in pigeons]
        self._added += clauses if all(clauses) else [[]]

    def _seat(self, pigeon: int, hole: int) -> int:
        seat = self.seats[pigeon][hole] = self._guests[hole][pigeon] = self._fresh()
        return seat

    def _use(self, clauses: _Clauses) -> None:
        self._added += clauses
        self._spent += clauses

    def _fresh(self) -> int:
        self._last = within_limit(self._last + 1)
        return self._last

"""Every certificate is a pigeonhole problem: a clause is a pigeon, and a clique is a hole."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass

from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import Certificate

_Weighted = list[tuple[list[int], int]]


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
    def of(certificate: Certificate) -> Pigeonholes:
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

"""Many bounds, weighted or not, and the clauses that a solver or a file gets in their place."""

from __future__ import annotations

import itertools
import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from amobus.formula.numbering import Variables
from amobus.formula.rows import Integers, Ints, Mask, Rows, Wholes, ints, spans
from amobus.sums._exclusions import Exclusions
from amobus.sums.cardinality import at_most
from amobus.sums.encoding import encode_sum
from amobus.sums.normal_form import Sum

_LITERALS_PER_BLOCK = 2**20
_LARGEST_PAIRWISE = 6
_MOST_WITHOUT_CLIQUES = 8  # Literals of a cardinality bound. It is small however it is encoded.
_NESTED_CLIQUES, _MOST_PAIRS = 4, 2**21  # In the cliques of one sum, and of all.
_MOST_REPEATED, _ALL_REPEATED = 2**16, 2**21  # Literals in place of weights: in a row, and in all.


class Uses(NamedTuple):
    """One encoding over the variables from 1 on, and a row for each use of it that names those."""

    clauses: Rows
    bindings: Ints

    def expand(self, local: Rows | None = None) -> Iterator[Rows]:
        """Its clauses, or other rows in its numbers, once for each use."""
        local = self.clauses if local is None else local
        step = max(1, _LITERALS_PER_BLOCK // max(1, len(local.literals)))
        for start in range(0, len(self.bindings), step):
            rows = self.bindings[start : start + step]
            literals = rows[:, np.abs(local.literals) - 1] * np.sign(local.literals)
            yield Rows(np.tile(local.sizes, len(rows)), literals.ravel())

    @staticmethod
    def of(clauses: Rows, members: Ints, auxiliaries: int, variables: Variables) -> Uses:
        """Each row of members gets so many auxiliary variables of its own."""
        own = variables.new(auxiliaries * len(members)).reshape(len(members), -1)
        return Uses(clauses, np.hstack([members, own]))


@dataclass(frozen=True, eq=False)
class Bounds:
    """The true entries of row i weigh `limits[i]` at most. A repeated literal counts twice."""

    rows: Rows = field(default_factory=Rows)
    limits: Wholes = field(default_factory=ints)
    weights: Wholes | None = None  # Of each literal, and positive. None if all are 1.

    @staticmethod
    def join(parts: Sequence[Bounds]) -> Bounds:
        weigh = any(part.weights is not None for part in parts)
        return Bounds(
            Rows.join([part.rows for part in parts]),
            np.concatenate([ints(), *(part.limits for part in parts)]),
            np.concatenate([part.all_weights for part in parts]) if weigh else None,
        )

    @staticmethod
    def at_most_one(rows: Rows) -> Bounds:
        return Bounds(rows, np.ones_like(rows.sizes))

    @staticmethod
    def of_clauses(clauses: Rows, negate: Callable[[Ints], Ints]) -> Bounds:
        return Bounds(clauses.map(negate), clauses.sizes - 1)

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Sum]:
        weights, starts = self.all_weights.tolist(), self.rows.starts.tolist()
        for row, start, limit in zip(self.rows, starts, self.limits.tolist(), strict=True):
            yield Sum(row, weights[start : start + len(row)], limit)

    @cached_property
    def all_weights(self) -> Wholes:
        return np.ones_like(self.rows.literals) if self.weights is None else self.weights

    @property
    def are_cardinalities(self) -> Mask:
        return self.rows.all(self.all_weights == 1)

    def loads(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of each row, if its literals have these values."""
        return self.rows.totals(values if self.weights is None else values * self.weights)

    def map(self, rename: Callable[[Ints], Ints]) -> Bounds:
        return Bounds(self.rows.map(rename), self.limits, self.weights)

    def select(self, mask: Mask) -> Bounds:
        return self.take(np.flatnonzero(mask))

    def take(self, order: Integers) -> Bounds:
        places = spans(self.rows.starts[order], sizes := self.rows.sizes[order])
        weights = None if self.weights is None else self.weights[places]
        return Bounds(Rows(sizes, self.rows.literals[places]), self.limits[order], weights)

    def keep(self, wanted: Mask) -> Bounds:
        weights = None if self.weights is None else self.weights[wanted]
        return Bounds(self.rows.keep(wanted), self.limits, weights)

    def coarsened(self, most: int) -> Bounds:
        """Bounds that follow from these, by rounding down until no row weighs over `most`."""
        if self.weights is None:
            return self
        totals = self.rows.totals(self.weights)
        divisors = np.maximum(-(-totals // most), 1)
        divisors[self.are_cardinalities] = 1
        weights = (self.weights // np.repeat(divisors, self.rows.sizes)).astype(np.int64)
        limits = (np.minimum(self.limits, totals) // divisors).astype(np.int64)
        return Bounds(self.rows, limits, weights).keep(weights > 0)

    def as_cardinalities(self) -> Bounds:
        """Bounds that follow from these, with a literal repeated in place of its weight."""
        if self.weights is None:
            return self
        coarse = self.coarsened(min(_MOST_REPEATED, _ALL_REPEATED // max(len(self), 1) + 1))
        sizes = coarse.rows.totals(coarse.all_weights).astype(np.int32)
        literals = np.repeat(coarse.rows.literals, coarse.all_weights)
        return Bounds(Rows(sizes, literals), coarse.limits.astype(np.int32))

    def cliques(self) -> Rows:
        """Literals of which any two weigh too much: a row's heaviest, and a few lighter sets."""
        found, sums = [], self.select(~self.are_cardinalities)
        largest = math.isqrt(2 * _MOST_PAIRS // (_NESTED_CLIQUES + 1) // max(len(sums), 1))
        for literals, weights, limit in sums if largest > 1 else ():
            terms = sorted(zip(weights, literals, strict=True), reverse=True)[:largest]
            heaviest, size = [literal for _, literal in terms], 1
            while size < len(terms) and terms[size - 1][0] + terms[size][0] > limit:
                size += 1
            found.append(heaviest[:size])
            for weight, literal in terms[size : size + _NESTED_CLIQUES]:
                found.append([*(x for w, x in terms[:size] if w + weight > limit), literal])
        return Rows.of(clique for clique in found if len(clique) > 1)

    def encoded(self, known: Callable[[], Exclusions] = Exclusions) -> Encoded:
        """`known` is called only if there are weights. What it knows must hold as well."""
        if self.weights is None:
            return Encoded([(members, *_encoding(n, k)) for n, k, members in self.by_shape()])
        is_small = (self.rows.sizes <= _MOST_WITHOUT_CLIQUES) | (self.limits == 1)
        plain = self.select(is_plain := is_small & self.are_cardinalities)
        shapes = plain.as_cardinalities().encoded().shapes
        return Encoded(
            shapes if is_plain.all() else [*shapes, _sums(self.select(~is_plain), known())]
        )

    def by_shape(self) -> Iterator[tuple[int, int, Ints]]:
        """Each size and limit that occur together, with a matrix of the rows that have them."""
        for size, matrix in self.rows.by_size():
            limits = self.limits[self.rows.sizes == size]
            order = np.argsort(limits, kind="stable")
            values, starts = np.unique(limits[order], return_index=True)
            for limit, rows in zip(values.tolist(), np.split(order, starts[1:]), strict=True):
                yield size, limit, matrix[rows]


class Encoded(NamedTuple):
    # Rows that share an encoding, its auxiliary variables, and its clauses.
    shapes: list[tuple[Ints, int, Rows]]

    @property
    def auxiliaries(self) -> int:
        return sum(auxiliaries * len(members) for members, auxiliaries, _ in self.shapes)

    @property
    def clause_count(self) -> int:
        return sum(len(clauses) * len(members) for members, _, clauses in self.shapes)

    def clauses(self, variables: Variables) -> Iterator[Rows]:
        for members, auxiliaries, clauses in self.shapes:
            renamed = variables.rename(members.ravel()).reshape(members.shape)
            yield from Uses.of(clauses, renamed, auxiliaries, variables).expand()


def exclusions_of(clauses: Iterable[Rows], groups: Iterable[Rows] = ()) -> Exclusions:
    known = Exclusions()
    for rows in clauses:
        known.add_clauses(rows.tokens())
    for group in itertools.chain.from_iterable(groups):
        known.add_group(group)
    return known


def _sums(sums: Bounds, known: Exclusions) -> tuple[Ints, int, Rows]:
    """All as one shape, in which their literals come first and then their auxiliary variables."""
    tokens, last, members = array("i"), len(sums.rows.literals), 0
    for given in sums:
        last = encode_sum(given, known, members, last, tokens)
        members += len(given.literals)
    clauses = Rows.of_tokens(np.frombuffer(tokens, np.int32))
    return sums.rows.literals.reshape(1, -1), last - members, clauses


def _encoding(size: int, limit: int) -> tuple[int, Rows]:
    """Its auxiliary variables and its clauses. An AMO is pairs, or a sequential counter."""
    if limit != 1:
        auxiliaries, clauses = at_most(size, limit)
        return auxiliaries, Rows.of(clauses)
    members, so_far = np.split(np.arange(1, 2 * size, dtype=np.int32), [size])
    if size <= _LARGEST_PAIRWISE:
        return 0, Rows.uniform(-Rows(ints([len(members)]), members).pairs(), 2)
    implications = [(members[:-1], so_far), (so_far[:-1], so_far[1:]), (members[1:], -so_far)]
    return size - 1, Rows.join([Rows.uniform(np.column_stack([-a, b]), 2) for a, b in implications])

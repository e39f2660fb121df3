"""Many clauses or cliques in two flat arrays, with no Python object for each."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Wholes: TypeAlias = Annotated[NDArray[Any], "Of any size, as `wholes` makes them."]
Integer = TypeVar("Integer", np.int32, np.int64)

_NONE = np.zeros(0, np.int32)  # Most fields of most small messages.


def ints(values: Iterable[int] | None = None) -> Ints:
    return _NONE if values is None else np.fromiter(values, np.int32)


def longs(values: Iterable[int] = ()) -> Longs:
    return np.fromiter(values, np.int64)


def wholes(values: Iterable[int] = ()) -> Wholes:
    """In 64 bits if sums and products of them fit there too, and otherwise as Python's own."""
    listed = [*values]
    return np.array(listed, np.int64 if max(map(abs, listed), default=0) < 2**31 else object)


def joined(arrays: Iterable[Ints]) -> Ints:
    return np.concatenate([ints(), *arrays])


def largest_variable(literals: Ints) -> int:
    return max(int(literals.max()), -int(literals.min())) if len(literals) else 0


def distinct(values: NDArray[Integer]) -> NDArray[Integer]:
    """Ascending. Several times quicker than `np.unique`, which hashes."""
    ordered = np.sort(values)
    return np.delete(ordered, np.flatnonzero(ordered[1:] == ordered[:-1]))


def marked(places: Integers, count: int) -> Mask:
    mask = np.zeros(count, np.bool_)
    mask[places] = True
    return mask


def are_missing(wanted: Longs, ascending: Longs) -> Mask:
    """On millions of keys, `np.isin` takes ten times as long."""
    result: Mask = ascending.searchsorted(wanted, "left") == ascending.searchsorted(wanted, "right")
    return result


def renamed(literals: Ints, names: Ints) -> Ints:
    """Each variable v replaced by the literal `names[v]`, with the sign carried over."""
    result: Ints = names[np.abs(literals)] * np.sign(literals)
    return result


def spans(starts: Integers, sizes: Integers) -> Longs:
    """Every index of the ranges [start, start + size), one range after another."""
    shifts = starts - (np.cumsum(sizes, dtype=np.int64) - sizes)
    indices: Longs = np.repeat(shifts, sizes)
    indices += np.arange(len(indices))
    return indices


def pair_keys(pairs: Ints) -> Longs:
    """One number for each pair in a flat array, whichever of the two comes first."""
    first, second = pairs[0::2], pairs[1::2]
    keys = np.empty((len(first), 2), np.int32)
    np.maximum(first, second, out=keys[:, 0])
    np.minimum(first, second, out=keys[:, 1])
    return keys.view(np.int64).ravel()


@dataclass(frozen=True, eq=False)
class Rows:
    """Row i is the next `sizes[i]` entries of `literals`."""

    sizes: Ints = field(default_factory=ints)
    literals: Ints = field(default_factory=ints)

    @staticmethod
    def of(rows: Iterable[Sequence[int]]) -> Rows:
        listed = list(rows)
        return Rows(ints(map(len, listed)), ints(chain.from_iterable(listed)))

    @staticmethod
    def uniform(literals: Ints, size: int) -> Rows:
        return Rows(np.full(literals.size // size, size, np.int32), literals.ravel())

    @staticmethod
    def join(parts: Sequence[Rows]) -> Rows:
        return Rows(joined(p.sizes for p in parts), joined(p.literals for p in parts))

    @staticmethod
    def of_tokens(tokens: Ints) -> Rows:
        """From literals with a 0 after each row."""
        sizes = np.diff(np.flatnonzero(tokens == 0), prepend=-1) - 1
        return Rows(sizes.astype(np.int32), tokens[tokens != 0])

    def tokens(self) -> Ints:
        return np.insert(self.literals, self.starts + self.sizes, 0)

    def digest(self) -> bytes:
        content = b"%d:%b%b" % (len(self), self.sizes.tobytes(), self.literals.tobytes())
        return hashlib.blake2b(content).digest()

    def __len__(self) -> int:
        return len(self.sizes)

    def __iter__(self) -> Iterator[list[int]]:
        literals, start = self.literals.tolist(), 0
        for size in self.sizes.tolist():
            yield literals[start : start + size]
            start += size

    @cached_property
    def starts(self) -> Longs:
        return np.cumsum(self.sizes, dtype=np.int64) - self.sizes

    def consistent(self) -> bool:
        if not len(self):
            return not len(self.literals)
        return bool(self.sizes.min() >= 0 and self.sizes.sum() == len(self.literals))

    def row_of_each_literal(self) -> Longs:
        return np.repeat(np.arange(len(self)), self.sizes)

    def map(self, rename: Callable[[Ints], Ints]) -> Rows:
        return Rows(self.sizes, rename(self.literals))

    def select(self, mask: Mask) -> Rows:
        return Rows(self.sizes[mask], self.literals[np.repeat(mask, self.sizes)])

    def keep(self, wanted: Mask) -> Rows:
        """The same rows with only these literals."""
        sizes = np.bincount(self.row_of_each_literal()[wanted], minlength=len(self))
        return Rows(sizes.astype(np.int32), self.literals[wanted])

    def totals(self, amounts: NDArray[Any]) -> NDArray[Any]:
        """For each row, the sum of its literals' amounts."""
        sums = np.append(0, np.cumsum(amounts))
        result: NDArray[Any] = sums[self.starts + self.sizes] - sums[self.starts]
        return result

    def all(self, holds: Mask) -> Mask:
        """For each row, whether it holds for all its literals."""
        result: Mask = self.keep(~holds).sizes == 0
        return result

    def are_first(self) -> Mask:
        """For each literal, whether its row has not had it before."""
        keys = self.row_of_each_literal() << 32 | self.literals.view(np.uint32)
        return marked(np.unique(keys, return_index=True)[1], len(keys))

    def distinct(self) -> Rows:
        return self.keep(self.are_first())

    def as_proper_clauses(self) -> Rows:
        """With no repeated literal, and without the tautologies."""
        clauses = self.distinct()
        return clauses.select(clauses.map(np.abs).distinct().sizes == clauses.sizes)

    def canonical(self) -> Rows:
        """Each row sorted and only once, in an order that depends on the set of rows alone."""
        parts = [Rows.of([[]] * (0 in self.sizes))]
        for size, matrix in self.select(self.sizes > 0).by_size():
            keys = np.sort(np.sort(matrix).view(np.int64 if size == 2 else f"V{4 * size}").ravel())
            first = np.append(True, keys[1:] != keys[:-1])
            parts.append(Rows.uniform(keys[first].view(np.int32), size))
        return Rows.join(parts)

    def take(self, order: Integers) -> Rows:
        sizes = self.sizes[order]
        return Rows(sizes, self.literals[spans(self.starts[order], sizes)])

    def slice(self, start: int, stop: int) -> Rows:
        sizes = self.sizes[start:stop]
        first = self.starts[start] if len(sizes) else 0
        return Rows(sizes, self.literals[first : first + sizes.sum(dtype=np.int64)])

    def row(self, index: int) -> Ints:
        return self.literals[self.starts[index] : self.starts[index] + self.sizes[index]]

    def by_size(self) -> Iterator[tuple[int, Ints]]:
        """Each size that occurs, with a matrix of the rows that have it."""
        for size in np.flatnonzero(np.bincount(self.sizes)).tolist():
            yield size, self.literals[self.starts[self.sizes == size, None] + np.arange(size)]

    def are_mutexes(self) -> Mask:
        """Of clauses: those that have two literals, of different variables."""
        result: Mask = self.sizes == 2
        first = self.starts[result]
        result[result] = np.abs(self.literals[first]) != np.abs(self.literals[first + 1])
        return result

    def private(self) -> Mask:
        """The rows whose entries, which must be small and not negative, occur nowhere else."""
        return self.all(np.bincount(self.literals)[self.literals] == 1)

    @property
    def pair_count(self) -> int:
        return int((self.sizes.astype(np.int64) * (self.sizes - 1)).sum()) // 2

    def pairs(self) -> Ints:
        """Every two literals that share a row, flat."""
        return joined(
            matrix[:, np.column_stack(np.triu_indices(size, 1)).ravel()].ravel()
            for size, matrix in self.by_size()
        )


def cuts(weights: Integers, limit: int) -> Iterator[tuple[int, int]]:
    """Consecutive index ranges that weigh at most `limit` plus one item each."""
    totals = np.cumsum(weights, dtype=np.int64)
    start = 0
    while start < len(totals):
        before = totals[start - 1] if start else 0
        stop = min(int(np.searchsorted(totals, before + limit)) + 1, len(totals))
        yield start, stop
        start = stop

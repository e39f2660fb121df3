"""Cuts clauses, mutexes, groups, bounds and soft clauses into Input messages of bounded size."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from amobus.formula.limits import MAX_CLAUSE_LITERALS, TOKENS_PER_BATCH, ClauseTooLong
from amobus.formula.rows import Ints, Longs, Rows, cuts, ints, longs, wholes
from amobus.sums.normal_form import Sum
from amobus.wire.messages import Input
from producers._scanner import split


class ClauseBatcher:
    """Takes 0-terminated clauses in pieces that may end anywhere."""

    def __init__(self) -> None:
        self._unfinished = ints()

    def feed(self, tokens: Ints) -> Iterator[Input]:
        for start in range(0, len(tokens), TOKENS_PER_BATCH):
            part = np.ascontiguousarray(tokens[start : start + TOKENS_PER_BATCH], np.int32)
            if len(self._unfinished):
                part = np.concatenate([self._unfinished, part])
            mutexes, sizes, literals, places, used = split(part)
            self._unfinished = part[used:].copy()
            longest = sizes.max() if len(literals) > MAX_CLAUSE_LITERALS else 0  # Seldom needed.
            if max(len(self._unfinished), longest) > MAX_CLAUSE_LITERALS:
                raise ClauseTooLong
            if used:
                yield Input(
                    mutexes, Rows(sizes, literals), places=places if len(mutexes) else ints()
                )


def clause_batches(clauses: Rows) -> Iterator[Input]:
    return ClauseBatcher().feed(clauses.tokens())


def mutex_batches(pairs: Ints) -> Iterator[Input]:
    """`pairs` has a row for each mutex. A literal that excludes itself is false."""
    for start in range(0, len(pairs), TOKENS_PER_BATCH // 2):
        yield from clause_batches(Rows.uniform(-pairs[start : start + TOKENS_PER_BATCH // 2], 2))


def group_batches(groups: Rows) -> Iterator[Input]:
    for start, stop in cuts(groups.sizes + 1, TOKENS_PER_BATCH):
        yield Input(groups=groups.slice(start, stop))


def soft_batches(clauses: Rows, weights: Longs, ids: Longs) -> Iterator[Input]:
    """`ids` may be empty."""
    for start, stop in cuts(clauses.sizes + 4, TOKENS_PER_BATCH):
        soft = clauses.slice(start, stop)
        yield Input(soft=soft, weights=weights[start:stop], soft_ids=ids[start:stop])


def bound_batches(bounds: Iterable[tuple[list[int], int]]) -> Iterator[Input]:
    """Each is literals and a limit. What clauses or a group can say outright enters as those."""
    clauses: list[list[int]] = []
    groups, rows, limits = [], [], []
    for literals, limit in bounds:
        if limit < 0:
            clauses.append([])
        elif limit == 0:
            clauses += [[-literal] for literal in literals]
        elif limit == 1:
            groups.append(literals)
        elif limit == len(literals) - 1:
            clauses.append([-literal for literal in literals])
        elif limit < len(literals):
            rows.append(literals)
            limits.append(limit)
    yield from clause_batches(Rows.of(clauses))
    yield from group_batches(Rows.of(groups))
    declared = Rows.of(rows)
    for start, stop in cuts(declared.sizes + 1, TOKENS_PER_BATCH):
        yield Input(bounds=declared.slice(start, stop), limits=ints(limits[start:stop]))


def sum_batches(sums: Sequence[Sum]) -> Iterator[Input]:
    """They must be simplified."""
    sizes = longs((len(s.literals) + 1) * (1 + s.limit.bit_length() // 64) for s in sums)
    for start, stop in cuts(sizes, TOKENS_PER_BATCH):
        literals, weights, limits = zip(*sums[start:stop], strict=True)
        coefficients = wholes(itertools.chain.from_iterable(weights))
        yield Input(sums=Rows.of(literals), coefficients=coefficients, capacities=wholes(limits))

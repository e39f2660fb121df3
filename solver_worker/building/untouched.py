"""The input as clauses with nothing detected: what a solver would have read from the file."""

from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import Input
from solver_worker.building.assembly import Variables

_LARGEST_PAIRWISE_GROUP = 6


def untouched_clauses(batch: Input, variables: Variables) -> Iterator[Rows]:
    clauses = _in_file_order(batch)
    yield Rows(clauses.sizes, variables.rename(clauses.literals))
    if len(batch.groups):
        groups = Rows(batch.groups.sizes, variables.rename(batch.groups.literals))
        small = groups.sizes <= _LARGEST_PAIRWISE_GROUP
        yield Rows.uniform(-groups.select(small).pairs(), 2)
        for _, large in groups.select(~small).by_size():
            yield Rows.uniform(_sequential_counters(large, variables), 2)


def _in_file_order(batch: Input) -> Rows:
    """The order steers the search, and `plain` promises the search that the file would get."""
    binary = Rows.uniform(-batch.mutexes, 2)
    if not len(batch.clauses):
        return binary
    if not (len(batch.places) and len(binary)):
        return Rows.join([batch.clauses, binary])
    other = len(binary) + np.arange(len(batch.clauses))
    order = np.insert(np.arange(len(binary)), batch.places, other)
    return Rows.join([binary, batch.clauses]).take(order)


def _sequential_counters(groups: Ints, variables: Variables) -> Ints:
    """A declared group has no clauses of its own, and here no encoder is waited for."""
    count = groups[:, 1:].size
    so_far = (variables.fresh(count) + np.arange(count, dtype=np.int32)).reshape(len(groups), -1)
    implications = [
        (groups[:, :-1], so_far),
        (so_far[:, :-1], so_far[:, 1:]),
        (groups[:, 1:], -so_far),
    ]
    return np.concatenate([np.column_stack([-a.ravel(), b.ravel()]) for a, b in implications])

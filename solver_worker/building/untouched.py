"""The input as clauses with nothing detected: what a solver would have read from the file."""

from collections.abc import Iterable, Iterator

import numpy as np

from amobus.formula.bounds import Bounds
from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import Input
from solver_worker.building.assembly import Variables

_LARGEST_PAIRWISE_GROUP = 6


def untouched(batches: Iterable[Input], variables: Variables) -> Iterator[Input]:
    """Renamed, and with clauses in place of the groups and bounds."""
    rename = variables.rename
    for batch in batches:
        yield Input(rename(batch.mutexes), batch.clauses.map(rename), places=batch.places)
        if len(batch.groups):
            groups = batch.groups.map(rename)
            small = groups.sizes <= _LARGEST_PAIRWISE_GROUP
            yield Input(clauses=Rows.uniform(-groups.select(small).pairs(), 2))
            for _, large in groups.select(~small).by_size():
                yield Input(clauses=Rows.uniform(_sequential_counters(large, variables), 2))
        if len(batch.bounds):
            for rows in Bounds(batch.bounds, batch.limits).clauses(rename, variables.fresh):
                yield Input(clauses=rows)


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

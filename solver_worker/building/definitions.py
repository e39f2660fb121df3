"""The variables that stand for unions: their definitions, and DRAT steps for what they exclude."""

from collections.abc import Iterator

import numpy as np

from amobus.formula.rows import Ints, Rows
from amobus.wire.groups import Groups


def definitions(groups: Groups, names: Ints) -> Iterator[Rows]:
    """Each union is the OR of its subgroups. In this order every clause is RAT on its first."""
    unions, parts = names[groups.is_union], groups.subgroups.select(groups.is_union)
    yield Rows(parts.sizes + 1, np.insert(names[parts.literals], parts.starts, -unions))
    yield Rows.uniform(np.column_stack([np.repeat(unions, parts.sizes), -names[parts.literals]]), 2)


def case_splits(groups: Groups, names: Ints, pairs: Ints) -> Rows:
    """The clauses after which those of these flat pairs of groups are RUP.

    A true literal makes another group's literals false, and so that group. Between two unions,
    that is shown first for each literal of the smaller.
    """
    unions = pairs.reshape(-1, 2)[groups.is_union[pairs].reshape(-1, 2).all(axis=1)]
    by_size = np.argsort(groups.members.sizes[unions], axis=1)
    smaller, larger = np.take_along_axis(unions, by_size, axis=1).T
    cases = groups.members.take(smaller)
    return Rows.uniform(
        -np.column_stack([cases.literals, np.repeat(names[larger], cases.sizes)]), 2
    )

"""Families of mutex-heavy formulas, for trying the tool and for benchmarks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.rows import Ints, Rows, cuts, renamed
from amobus.formula.text import lines


@dataclass(frozen=True)
class Formula:
    variables: int
    clause_count: int
    blocks: Callable[[], Iterator[Rows]]

    @staticmethod
    def of(variables: int, clauses: Rows) -> Formula:
        return Formula(variables, len(clauses), lambda: iter([clauses]))

    def clauses(self) -> Rows:
        return Rows.join(list(self.blocks()))

    def dimacs(self) -> Iterator[bytes]:
        yield b"p cnf %d %d\n" % (self.variables, self.clause_count)
        for block in self.blocks():
            yield from lines(block)

    def shuffled(self, seed: int) -> Formula:
        """The same clauses in random order."""
        order = np.random.default_rng([seed, 1]).permutation(self.clause_count)
        return Formula.of(self.variables, self.clauses().take(order))

    def scrambled(self, seed: int) -> Formula:
        """Shuffled, with the variables renamed and their signs flipped at random."""
        random = np.random.default_rng([seed, 2])
        names = (random.permutation(self.variables) + 1) * random.choice([-1, 1], self.variables)
        clauses = self.shuffled(seed).clauses()
        literals = renamed(clauses.literals, np.append(0, names).astype(np.int32))
        return Formula.of(self.variables, Rows(clauses.sizes, literals))


def pigeonhole(holes: int) -> Formula:
    """One pigeon too many: unsatisfiable, and exponentially hard for resolution."""
    sits = _variables(holes + 1, holes)
    return _choices(Rows.uniform(sits, holes), Rows.uniform(sits.T, holes + 1), sits.size)


def latin(order: int) -> Formula:
    """An empty Latin square: each cell has one symbol, and each line has each symbol once."""
    holds = _variables(order, order, order)
    choices = Rows.join([Rows.uniform(np.moveaxis(holds, axis, 2), order) for axis in (2, 1, 0)])
    return _choices(choices, choices, holds.size)


def mutex_net(
    variables: int, group_size: int, probability: float, seed: int, hidden: bool = False
) -> Formula:
    """The paper's mutex-net(N, D, p): random mutexes, then a clause for each group of D variables.

    With `hidden`, each group is a clique of mutexes instead of a clause.
    """
    random, every = np.random.default_rng(seed), _variables(variables)
    parts = []
    for first in range(1, variables):
        seconds = every[first:][random.random(variables - first) < probability]
        parts.append(Rows.uniform(-np.column_stack([np.full_like(seconds, first), seconds]), 2))
    groups = Rows.of(every[at : at + group_size].tolist() for at in range(0, variables, group_size))
    cliques = (Rows.uniform(-Rows.of([group]).pairs(), 2) for group in groups)
    parts += cliques if hidden else [groups]
    return Formula.of(variables, Rows.join(parts))


def _variables(*shape: int) -> Ints:
    count = math.prod(shape)
    if count > MAX_VARIABLE:
        raise InputError(f"that needs {count} variables, and the limit is {MAX_VARIABLE}")
    return np.arange(1, count + 1, dtype=np.int32).reshape(shape)


def _choices(at_least_one: Rows, at_most_one: Rows, variables: int) -> Formula:
    pairs = at_most_one.sizes.astype(np.int64) * (at_most_one.sizes - 1) // 2

    def blocks() -> Iterator[Rows]:
        yield at_least_one
        for start, stop in cuts(pairs, 2**18):
            yield Rows.uniform(-at_most_one.slice(start, stop).pairs(), 2)

    return Formula(variables, len(at_least_one) + int(pairs.sum()), blocks)

"""The choices that the input gives exactly one true value: by a clause, or by a ladder."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Rows
from clusterer.bands._blocks import Blocks

LEAST_VALUES = 5


class Choice(NamedTuple):
    values: list[int]
    rungs: list[int]  # If the input has a ladder: rung t is true if one of values 0 to t is.
    is_pairwise: bool = False  # Every two values are a mutex.
    # Those of the ladder's clauses. No band may take these clauses, since it rests on them.
    ladder_literals: Sequence[int] = ()


def find_choices(clauses: Rows, blocks: Blocks, credit: int) -> list[Choice]:
    """They share no variable. Those with no ladder come in the order of their variables."""
    long = clauses.select(clauses.sizes >= LEAST_VALUES)
    long = long.take(np.argsort(-long.sizes, kind="stable"))
    kinds = blocks.exclusive(long, credit)
    stated = (
        Choice(sorted(values, key=abs), [], kind == 1)
        for values, kind in zip(long.select(kinds > 0), kinds[kinds > 0].tolist(), strict=True)
    )
    choices: list[Choice] = []
    taken: set[int] = set()
    for choice in (*_ladders(clauses, blocks), *stated):
        variables = set(map(abs, choice.values))
        is_proper = len(variables) == len(choice.values) >= LEAST_VALUES
        variables.update(map(abs, choice.ladder_literals))
        if is_proper and taken.isdisjoint(variables):
            choices.append(choice)
            taken |= variables
    return choices


def _ladders(clauses: Rows, blocks: Blocks) -> Iterator[Choice]:
    """A ladder's step says that exactly one holds: "below t", "at t" or "not up to t".

    Two such steps with a literal and its negation make exactly one of their other literals true.
    """
    triples = clauses.select(clauses.sizes == 3)
    steps = {tuple(sorted(step)) for step in triples.select(blocks.are_triangles(triples.literals))}
    uses = Counter(literal for step in steps for literal in step)
    links = {step: [x for x in step if uses[x] == uses[-x] == 1] for step in sorted(steps)}
    step_of = {x: step for step, linked in links.items() if len(linked) < 3 for x in linked}
    units, ends = set(clauses.select(clauses.sizes == 1).literals.tolist()), set()
    for first in (step for step, linked in links.items() if len(linked) == 1):
        step, rungs, values = first, [-links[first][0]], []
        while (step := step_of.get(rungs[-1], ())) and len(links[step]) == 2:
            rungs.append(rungs[-1] - sum(links[step]))
            values.append(sum(step) - sum(links[step]))
        if step and values and first not in ends:
            ends.add(step)
            head = _end(set(first) - {-rungs[0]}, values[0], units, blocks)
            tail = _end(set(step) - {rungs[-1]}, values[-1], units, blocks)[::-1]
            if head and tail:
                outer = [*head[:-1], *rungs, *(-value for value in tail[1:])]
                yield Choice([*head, *values, *tail], outer, False, [*first, *step, *rungs])


def _end(literals: set[int], following: int, units: set[int], blocks: Blocks) -> list[int]:
    """The values of a ladder's first or last step, the outer one first."""
    near = blocks.neighbours(following)
    values = [_busiest_equal(x, blocks) for x in sorted(literals) if -x not in units]
    return sorted(values, key=lambda value: -len(np.setxor1d(blocks.neighbours(value), near)))


def _busiest_equal(literal: int, blocks: Blocks) -> int:
    """The first rung is often another name for the first value, which has the mutexes."""
    equals = np.intersect1d(-blocks.neighbours(literal), blocks.neighbours(-literal)).tolist()
    return max([literal, *equals], key=lambda equal: len(blocks.neighbours(equal)))

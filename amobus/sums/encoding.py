"""A limit on a sum as clauses, where terms that exclude or imply each other count as one.

After Bofill, Coll, Nightingale, Suy, Ulrich-Oltean and Villaret (2022). Such terms are one *leaf*
with several values, so no partial sum is built that cannot occur. A decision diagram propagates
best, and is taken unless it is much larger than a modulo totalizer.
"""

import math
from array import array
from collections.abc import Iterator
from itertools import accumulate, chain
from typing import NamedTuple

from amobus.sums._circuits import Circuit
from amobus.sums._exclusions import Exclusions
from amobus.sums.cardinality import at_most
from amobus.sums.normal_form import Sum, positive

_DIAGRAM_FACTOR, _SMALL_DIAGRAM = 2, 1000  # Times the totalizer's clauses, or so many.
_MOST_LEVELS, _LARGEST_VALUE = 2000, 2**50  # Of a diagram.
_BASE, _MOST_LEAVES_IN_BASE = 4, 2000  # With more, a totalizer's digits are bits.


class Leaf(NamedTuple):
    """It is worth the largest value whose literal is true, or 0. The values rise."""

    literals: list[int]
    values: list[int]
    is_chain: bool = False  # Each literal implies the one before. Otherwise at most one is true.


def encode_sum(given: Sum, known: Exclusions, start: int, last: int, tokens: "array[int]") -> int:
    """Appends its clauses. They mean the sum only together with all that is `known`.

    Its literals are numbered on from `start`, and new variables from `last`. It returns their last.
    """
    places = {literal: place for place, literal in enumerate(given.literals, start + 1)}
    places |= {-literal: -place for literal, place in places.items() if -literal not in places}
    weights, constant = positive(zip(given.literals, given.weights, strict=True))
    constant += sum(weight for literal, weight in weights.items() if known.is_true(literal))
    open_terms = {x: w for x, w in weights.items() if not (known.is_true(x) or known.is_true(-x))}
    circuit, leaves = Circuit(last), []
    for least, leaf in _leaves(open_terms, known, places, circuit):
        constant += least
        leaves += [leaf] * bool(leaf.values)
    _limit(leaves, given.limit - constant, circuit)
    circuit.append_to(tokens)
    return circuit.last


def _leaves(
    weights: dict[int, int], known: Exclusions, places: dict[int, int], circuit: Circuit
) -> Iterator[tuple[int, Leaf]]:
    """Each with the least that its terms add up to, which its values leave out."""
    for members in known.chains([*weights]):
        values = [*accumulate(map(weights.pop, members))]
        yield 0, Leaf([places[x] for x in members], values, is_chain=True)
    for members, has_one in known.cliques(sorted(weights, key=weights.__getitem__, reverse=True)):
        # A member may be the negation of a term, which then counts unless that member is true.
        with_none = sum(weights.get(-x, 0) for x in members)
        states = [(with_none + weights.get(x, 0) - weights.get(-x, 0), places[x]) for x in members]
        least = min(states)[0] if has_one else min(with_none, min(states)[0])
        if not has_one and with_none > least:
            circuit.add([none := circuit.fresh(), *(literal for _, literal in states)])
            states.append((with_none, none))
        states = sorted(state for state in states if state[0] > least)
        yield least, Leaf([x for _, x in states], [value - least for value, _ in states])


def _limit(leaves: list[Leaf], limit: int, circuit: Circuit) -> None:
    leaves = sorted(leaves, key=lambda leaf: -leaf.values[-1])
    if (excess := sum(leaf.values[-1] for leaf in leaves) - limit) <= 0:
        return
    while leaves and len(leaves[0].values) == 1 and leaves[0].values[0] >= excess:
        guard = leaves.pop(0)  # The limit holds anyway if it is false.
        circuit.guards.append(guard.literals[0])
        limit -= guard.values[0]
    if limit < 0:
        circuit.forbid([])
        return
    if (unit := math.gcd(*chain.from_iterable(leaf.values for leaf in leaves))) > 1:
        leaves = [leaf._replace(values=[value // unit for value in leaf.values]) for leaf in leaves]
        limit //= unit
    fits = len(leaves) <= _MOST_LEVELS and leaves[0].values[-1] <= _LARGEST_VALUE
    if fits and circuit.diagram(leaves, limit, _SMALL_DIAGRAM):
        return
    other = circuit.copy()
    if len(leaves) <= _MOST_LEAVES_IN_BASE and all(leaf.values == [1] for leaf in leaves):
        _count([leaf.literals[0] for leaf in leaves], limit, other)
    else:
        other.totalizer(leaves, limit, _BASE if len(leaves) <= _MOST_LEAVES_IN_BASE else 2)
    if not (fits and circuit.diagram(leaves, limit, _DIAGRAM_FACTOR * other.clauses)):
        circuit.become(other)


def _count(literals: list[int], limit: int, circuit: Circuit) -> None:
    auxiliaries, clauses = at_most(len(literals), limit)
    meaning = [0, *literals, *(circuit.fresh() for _ in range(auxiliaries))]
    meaning += [-literal for literal in meaning[:0:-1]]
    for clause in clauses:
        # Only a clause with no positive literal can fail.
        if max(clause) < 0:
            circuit.forbid([meaning[-place] for place in clause])
        else:
            circuit.add([meaning[place] for place in clause])

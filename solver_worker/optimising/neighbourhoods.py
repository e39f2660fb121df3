"""Large-neighbourhood search that learns which neighbourhoods pay (Ropke and Pisinger, 2006).

Each kind keeps the size at which half of its searches end within their budget. A dearer model is
sometimes accepted, as in simulated annealing.
"""

import itertools
import math
import random
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from amobus.formula.rows import Ints
from solver_worker.optimising._neighbourhoods import SHAPES, Neighbourhoods
from solver_worker.optimising.reporter import Reporter

_CONFLICTS, _CONFLICTS_TO_START = (200, 1000), 10_000
_GROWTH, _MEMORY = 1.07, 0.98
_FOR_A_MOVE, _FOR_A_TRY = 0.2, 0.02  # Rewards, beside 1 for a cheaper model.
_COOLING_STEPS = 200
_HOTTEST = 0.02  # Of the cost. It is at least the lightest weight.
_MOST_RISE = 0.15  # Of the cost. Above that it goes back to the best model.


@dataclass
class _Kind:
    shape: int
    only_values: bool  # Otherwise it fixes every decision that it does not free.
    conflicts: int
    size: float = 10
    reward: float = 1  # Both fade.
    ticks: float = 1


def search_neighbourhoods(
    reporter: Reporter,
    formula: Iterable["array[int]"],
    weights: Counter[int],
    variables: Ints,
    seed: int,
) -> Iterator[None]:
    """It yields after each step. `variables` has the input's for each of the formula's, or 0."""
    search, chance = (
        Neighbourhoods(formula, weights.most_common(), seed % 2**64),
        random.Random(seed),
    )
    kinds = [_Kind(*kind) for kind in itertools.product(SHAPES, (True, False), _CONFLICTS)]
    lightest, numbers = min(weights.values(), default=1), np.flatnonzero(variables).astype(np.int32)
    own_best, heat = math.inf, 0.0
    for step in itertools.cycle(range(_COOLING_STEPS, 0, -1)):
        yield
        reporter.poll()
        is_astray = step == _COOLING_STEPS and search.cost > (1 + _MOST_RISE) * own_best + lightest
        if reporter.model is not None and (reporter.cost < own_best or is_astray):
            is_true, own_best = np.isin(variables[numbers], reporter.model), reporter.cost
            if not search.start(np.where(is_true, numbers, -numbers), _CONFLICTS_TO_START):
                return
        if step == _COOLING_STEPS:
            heat = lightest * max(1, _HOTTEST * own_best / lightest) ** chance.random()
        rise = lightest / 2 + heat * (step / _COOLING_STEPS) ** 2 * chance.expovariate(1)
        _step(search, _choose(kinds, search, chance), search.cost + rise)
        if search.cost < float(own_best):
            true = search.true_variables()
            reporter.offer(variables[true[true < len(variables)]])
            own_best = reporter.cost if search.cost <= float(reporter.cost) else own_best


def _choose(kinds: list[_Kind], search: Neighbourhoods, chance: random.Random) -> _Kind:
    able = [kind for kind in kinds if search.decisions(kind.only_values)] or kinds
    return chance.choices(able, [(kind.reward / kind.ticks) ** 2 for kind in able])[0]


def _step(search: Neighbourhoods, kind: _Kind, bound: float) -> None:
    cost, ticks = search.cost, search.ticks
    moves = search.step(kind.shape, kind.only_values, int(kind.size), kind.conflicts, bound)
    size = kind.size * _GROWTH if search.is_exhausted else kind.size / _GROWTH
    kind.size = max(2, min(size, search.decisions(kind.only_values)))
    kind.reward = _MEMORY * kind.reward + (search.cost < cost) + _FOR_A_MOVE * moves + _FOR_A_TRY
    kind.ticks = _MEMORY * kind.ticks + search.ticks - ticks + 1

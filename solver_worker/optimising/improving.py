"""Ever cheaper models from a SAT solver: near the best one, and under a bound on the cost.

The two take turns. Only the second can show that there is no cheaper model.
"""

import math
import random
import time
from collections.abc import Iterator

from solver_worker.optimising.oracle import Oracle
from solver_worker.optimising.watchdog import Watchdog

_CONFLICTS_PER_LITERAL, _CONFLICTS_UNDER_BOUND = 300, 5000
_MOST_CLAUSES = 400_000
_FREED_PARTS = (0.1, 0.2, 0.4)
_TURN_SECONDS = 0.1


def improve(oracle: Oracle, seed: int) -> None:
    if not oracle.has_a_model():
        return
    nearby, bounded = _nearby(oracle, random.Random(seed)), _Bounded(oracle)
    reporter, barren_turns = oracle.reporter, 0
    while True:
        cost, turn_ends = reporter.cost, time.process_time() + _TURN_SECONDS
        while time.process_time() < turn_ends:
            next(nearby)
        barren_turns = 0 if reporter.cost < cost else barren_turns + 1
        turn_ends = time.process_time() + _TURN_SECONDS * barren_turns
        while time.process_time() < turn_ends and bounded.search():
            pass


def _nearby(oracle: Oracle, chance: random.Random) -> Iterator[None]:
    """Frees some of the soft literals that the best model meets, and adds others greedily."""
    weights = oracle.weights
    order, kept = sorted(weights, key=weights.__getitem__, reverse=True), list[int]()
    while True:
        oracle.pysat.set_phases(order)
        met = set(kept)
        for literal in order:
            if literal not in met and oracle.solve([*kept, literal], _CONFLICTS_PER_LITERAL):
                met = set(oracle.met())
            if literal in met:
                kept.append(literal)
            yield
        oracle.solve(oracle.best_model(), _CONFLICTS_UNDER_BOUND)
        met, part = set(oracle.met()), chance.choice(_FREED_PARTS)
        kept = [literal for literal in met if chance.random() > part]
        order = sorted(
            weights.keys() - {*kept},
            key=lambda x: -weights[x] * chance.random() * (1 if x in met else 2),
        )
        yield


class _Bounded:
    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self._built_for = oracle, math.inf
        self._unit = math.gcd(*oracle.weights.values()) or 1
        self._weights = {-x: weight // self._unit for x, weight in oracle.weights.items()}
        self._watchdog: Watchdog | None = None

    def search(self) -> bool:
        """For a while. False if the bound would take too many clauses."""
        oracle, cost = self._oracle, self._oracle.reporter.cost
        limit = cost // self._unit
        for literal in [x for x, weight in self._weights.items() if weight > limit]:
            oracle.pysat.add_clause([-literal])
            del self._weights[literal]
        if 2 * limit <= self._built_for:
            self._built_for, watchdog = limit, Watchdog(self._weights, limit, oracle.last)
            if watchdog.size <= _MOST_CLAUSES:
                oracle.pysat.append_formula(watchdog.clauses())
                self._watchdog, oracle.last = watchdog, watchdog.last
        if self._watchdog is None:
            return False
        if oracle.solve(self._watchdog.below(limit), _CONFLICTS_UNDER_BOUND) is False:
            oracle.reporter.raise_bound(cost)
        return True

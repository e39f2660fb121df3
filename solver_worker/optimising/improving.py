"""Ever cheaper models from a SAT solver: near the best one, and under a bound on the cost.

The two take turns. Only the second can show that there is no cheaper model.
"""

import math
import time
from collections.abc import Iterator

from solver_worker.optimising.oracle import Oracle
from solver_worker.optimising.watchdog import Watchdog

_CONFLICTS_UNDER_BOUND = 5000
_MOST_CLAUSES = 400_000
_TURN_SECONDS = 0.1
_BARREN_TURNS = 10  # After so many with no better model, the two have equal time.


def improve(oracle: Oracle, nearby: Iterator[None]) -> None:
    if not oracle.has_a_model():
        return
    reporter, bounded, barren_turns, owed = oracle.reporter, _Bounded(oracle), 0, 0.0
    while True:
        cost, turn_ends = reporter.cost, time.process_time() + _TURN_SECONDS
        goes_on = any(time.process_time() > turn_ends for _ in nearby)
        if not (goes_on or bounded.search()):
            return
        barren_turns = 0 if reporter.cost < cost else barren_turns + 1
        owed += _TURN_SECONDS * min(barren_turns / _BARREN_TURNS, 1)
        turn_ends = time.process_time() + owed
        while time.process_time() < turn_ends and bounded.search():
            pass
        owed = min(turn_ends - time.process_time(), 0)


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

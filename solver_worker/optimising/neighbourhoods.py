"""Cheaper models from HiGHS's integer solver, with all but a part of the best model fixed.

That part grows along the rows, and prefers the variables on which the relaxation and the best model
disagree, as RINS does (Danna, Rothberg and Le Pape, 2005).
"""

import time

import numpy as np

from amobus.formula.rows import Floats, Mask, Rows, ints, joined
from solver_worker.analysis.problem import Problem, edges
from solver_worker.checking.programs import ProgramChecker
from solver_worker.counting.highs import Program
from solver_worker.optimising.reporter import Reporter

_FIRST_SIZE, _GROWTH = 100, 1.3
_SECONDS, _NODES = 0.15, 50  # The size follows what can be solved within these.
_AGREEING_CHANCE = 0.2
_FIRST_WAIT, _LONGEST_TURN = 0.6, 1.0  # Most that the tree settles, it settles at once.
_PATIENCE = 5  # After so many searches with no gain, they get half of their time.


class Neighbourhoods:
    def __init__(self, checker: ProgramChecker, problem: Problem, costs: Floats, seed: int) -> None:
        self._checker, self._problem, self._costs = checker, problem, costs
        self._random, self._size = np.random.default_rng(seed), float(_FIRST_SIZE)
        self._last_turn, self._seconds_left = time.process_time(), -_FIRST_WAIT
        self._barren_searches = 0
        self._mutexes = Rows.uniform(joined(edges(problem.mutexes)), 2)
        # The checker has no row for what unit propagation forces, nor for the clauses that meets.
        self._false = Rows.uniform(checker.root.fixed ^ 1, 1)

    def take_turn(self, reporter: Reporter, relaxed: Floats, proportion: float) -> None:
        """At most that many times the time since the last. `relaxed` solves the relaxation."""
        proportion *= _PATIENCE / (_PATIENCE + self._barren_searches)
        earned = self._seconds_left + proportion * (time.process_time() - self._last_turn)
        ends = time.process_time() + min(earned, _LONGEST_TURN)
        while reporter.model is not None and time.process_time() < ends:
            self._barren_searches += 1
            self._search(reporter, self._checker.literals_of(reporter.model), relaxed)
            reporter.poll()
        self._last_turn = time.process_time()
        self._seconds_left = ends - self._last_turn

    def _search(self, reporter: Reporter, is_true: Mask, relaxed: Floats) -> None:
        rows = Rows.join([self._checker.rows, self._mutexes, self._false])
        own_limits = np.repeat(ints([1, 0]), [len(self._mutexes), len(self._false)])
        limits = joined([self._checker.limits, own_limits])
        is_free = self._choose(rows, np.abs(relaxed - is_true)[0::2] > 0.01)
        is_open, started = np.repeat(is_free, 2), time.process_time()
        open_rows = rows.keep(is_open[rows.literals])
        room = limits - rows.keep((is_true & ~is_open)[rows.literals]).sizes
        binds, numbers = open_rows.sizes > room, np.cumsum(is_open, dtype=np.int32) - 1
        program, costs = Program(int(is_free.sum())), self._costs[is_open]
        program.configure(
            presolve="on", mip_max_nodes=_NODES, mip_rel_gap=0, time_limit=8 * _SECONDS
        )
        program.add(open_rows.select(binds).map(numbers.take), -np.inf, room[binds].astype(float))
        program.minimise(costs[0::2] - costs[1::2])
        program.demand_whole_values(is_true[is_open][0::2].astype(float))
        is_easy = program.solution() is not None and time.process_time() - started < _SECONDS
        self._size = min(self._size * _GROWTH, len(is_free)) if is_easy else self._size / _GROWTH
        found = is_true.copy()
        found[is_open] = program.last_values() > 0.5
        is_model = (rows.keep(found[rows.literals]).sizes <= limits).all()
        if is_model and self._costs[found].sum() < self._costs[is_true].sum():
            variables = self._problem.variables
            reporter.offer(variables[found[: 2 * len(variables) : 2]])
            self._barren_searches = 0

    def _choose(self, rows: Rows, disagrees: Mask) -> Mask:
        variables, chance = rows.literals >> 1, np.where(disagrees, 1, _AGREEING_CHANCE)
        is_free, owners = np.zeros(len(disagrees), np.bool_), rows.row_of_each_literal()
        while (room := min(round(self._size) + 1, len(is_free)) - is_free.sum()) > 0:
            touched, is_near = np.zeros(len(rows), np.bool_), np.zeros_like(is_free)
            touched[owners[is_free[variables]]] = True
            is_near[variables[touched[owners]]] = True
            near = np.flatnonzero(is_near & ~is_free)
            near = near if len(near) else np.flatnonzero(~is_free)
            # With no neighbour left, it starts anew from a few others.
            count = min(room, 1 + is_free.sum(), len(near))
            order = np.argsort(self._random.exponential(size=len(near)) / chance[near])
            is_free[near[order[:count]]] = True
        return is_free

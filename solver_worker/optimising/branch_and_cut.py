"""Branch and cut on the linear relaxation. It dives from the open node with the least bound."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from amobus.formula.rows import Floats
from solver_worker.analysis.analysis import Analysis, analyse
from solver_worker.analysis.problem import Problem
from solver_worker.checking.original import Original
from solver_worker.checking.programs import Node, ProgramChecker
from solver_worker.optimising.relaxation import Relaxation
from solver_worker.optimising.reporter import Reporter

_WHOLE = 1e-6
_LEAST_TO_ROUND_UP = 0.25  # A true variable settles more than a false one, through its mutexes.
_CUT_ROUNDS = 2  # At a node below the root.
_MOST_FIXED_IN_QUEUE = 2**25  # Then it goes depth first, which takes no more memory.


class _Branch(NamedTuple):
    """A node, and how it differs from its parent's solution."""

    node: Node
    objective: float = 0
    literal: int = 0
    distance: float = 0


def branch_and_cut(reporter: Reporter, original: Original, problem: Problem, seed: int) -> None:
    analysis = analyse(problem, problem.translate(original.objective.clauses).literals)
    if analysis.falsified is not None or analysis.false.reshape(-1, 2).all(axis=1).any():
        return  # A SAT solver sees that at once.
    checker = ProgramChecker(original, np.flatnonzero(analysis.false).astype(np.int32) ^ 1)
    checker.add_clauses(analysis.whole)  # The conflict graph has the other mutexes.
    _Tree(reporter, checker, analysis, seed).search()


class _Tree:
    def __init__(
        self, reporter: Reporter, checker: ProgramChecker, analysis: Analysis, seed: int
    ) -> None:
        self._reporter, self._checker = reporter, checker
        self._relaxation, self._problem = Relaxation(checker, analysis, seed), analysis.problem
        # Pseudo-costs: what making a literal true has added to the objective, per unit moved.
        self._gains, self._tries = np.zeros((2, len(checker.costs)))

    def search(self) -> None:
        ages, most_queued = itertools.count(0, -1), _MOST_FIXED_IN_QUEUE // (len(self._gains) + 1)
        queue = [(0.0, 0, _Branch(self._checker.root))]
        while queue:
            branch = heapq.heappop(queue)[-1]
            while children := self._expand(branch):
                branch, other = children
                rank = other.objective if len(queue) < most_queued else -math.inf
                heapq.heappush(queue, (rank, next(ages), other))
            self._checker.close(branch.node)

    def _expand(self, branch: _Branch) -> tuple[_Branch, _Branch] | None:
        node = branch.node
        if (values := self._solve(branch)) is None:
            return None
        distances = 1 - values
        is_whole = np.repeat(np.minimum(values[0::2], values[1::2]) < _WHOLE, 2)
        is_open = np.ones(len(values), np.bool_)
        is_open[node.fixed] = is_open[node.fixed ^ 1] = False
        is_fractional = is_open & ~is_whole
        # Rounding errors can leave the bound short of a whole solution's cost.
        candidates = is_fractional if is_fractional.any() else is_open
        if not candidates.any():
            return None
        usual = self._gains.sum() / self._tries.sum() if self._gains.any() else 1.0
        gains = np.maximum((self._gains + usual) / (self._tries + 1) * distances, _WHOLE * usual)
        literal = 2 * int(np.argmax(gains[0::2] * gains[1::2] * candidates[0::2]))
        literal += bool(values[literal] < _LEAST_TO_ROUND_UP)
        objective = float(values @ self._relaxation.costs)
        first, second = self._checker.split(node, literal)
        return (
            _Branch(first, objective, literal, distances[literal]),
            _Branch(second, objective, literal ^ 1, distances[literal ^ 1]),
        )

    def _solve(self, branch: _Branch) -> Floats | None:
        """Nothing, if the node has no cheaper model."""
        node, reporter, unit = branch.node, self._reporter, self._checker.unit
        for rounds in itertools.count():
            if node.bound * unit >= reporter.cost:
                break
            values = self._relaxation.solve(node, reporter.cost)
            reporter.raise_bound(self._checker.bound)
            if values is None:
                break
            if rounds == 0 and branch.distance > _WHOLE:
                gain = max(float(values @ self._relaxation.costs) - branch.objective, 0)
                self._gains[branch.literal] += gain / branch.distance
                self._tries[branch.literal] += 1
            if node.bound * unit >= reporter.cost:
                break
            is_whole = bool((np.abs(values - values.round()) < _WHOLE).all())
            wants_rows = is_whole or node is self._checker.root or rounds < _CUT_ROUNDS
            values = values.round() if is_whole else values
            if wants_rows and self._relaxation.add_broken_rows(values):
                continue
            given = self._checker.bounds  # The program has them only within its tolerances.
            if is_whole and (given.loads(values[given.rows.literals] > 0.5) <= given.limits).all():
                variables = self._problem.variables
                reporter.offer(variables[values[0 : 2 * len(variables) : 2] > 0.5])
            return values if node.bound * unit < reporter.cost else None
        return None

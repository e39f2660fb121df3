"""The linear relaxation of a minimisation. It takes in a clause or a clique once that is broken."""

import math

import numpy as np

from amobus.formula.rows import Floats, Ints
from solver_worker.analysis._graph import CliqueFinder
from solver_worker.analysis.analysis import Analysis
from solver_worker.checking.programs import Node, ProgramChecker
from solver_worker.counting.highs import Program

_LEAST_VIOLATION = 1e-4
_COST_BITS = 20  # HiGHS's tolerances are absolute, so the dearest literal costs about 2^20 there.
_SUM_BITS = 44  # Weights are scaled up to this. The checker's sums then mostly fit in 64 bits.
_LEAST_SCALE_BITS, _RAY_BITS = 12, 30
_IDLE_SOLVES = 30  # Then a row leaves the program, until it is broken again.
_LEAST_NEW_ROWS = 1000


class Relaxation:
    def __init__(self, checker: ProgramChecker, analysis: Analysis, seed: int) -> None:
        self._checker, self._variables = checker, len(checker.costs) // 2
        self._finder = CliqueFinder(analysis.conflict_graph, seed)
        self._literals, self._random = len(analysis.values), np.random.default_rng(seed)
        bits = int(checker.costs.max(initial=0)).bit_length()
        self.cost_unit = 2.0 ** max(bits - _COST_BITS, 0)
        self._scale = 2 ** max(_SUM_BITS - bits, _LEAST_SCALE_BITS)
        self.costs: Floats = checker.costs.astype(np.float64) / self.cost_unit
        self._program = Program(self._variables)
        self._program.minimise(self.costs[0::2] - self.costs[1::2])
        self._rows = np.zeros(0, np.int64)  # The checker's number for each of the program's.
        self._idle = np.zeros(0, np.int64)
        self._false = np.zeros(2 * self._variables, np.bool_)

    def solve(self, node: Node, cost: int) -> Floats | None:
        """Tightens the node against that cost. Returns the value of each literal, if it has any."""
        self._fix(node.fixed)
        if (values := self._program.solution()) is not None:
            self._tighten(node, -self._program.duals() * self.cost_unit, self._scale, cost)
        elif 0 < (ray := np.abs(self._program.ray())).max(initial=0) < math.inf:
            self._tighten(node, ray / ray.max() * 2**_RAY_BITS, 0, cost)
        return values

    def add_broken_rows(self, values: Floats) -> bool:
        """New cliques are looked for only once no known row is broken."""
        checker = self._checker
        excess = checker.rows.loads(values[checker.rows.rows.literals]) - checker.rows.limits
        excess[self._rows] = 0
        broken = np.flatnonzero(excess > _LEAST_VIOLATION)
        most = max(_LEAST_NEW_ROWS, self._variables)
        broken = broken[np.argsort(-excess[broken], kind="stable")[:most]]
        if not len(broken):
            starts = np.flatnonzero(values[: self._literals] > _LEAST_VIOLATION)
            shuffled = self._random.permutation(starts).astype(np.int32)
            cliques = self._finder.heavy_cliques(shuffled, values, 1 + _LEAST_VIOLATION)
            if not len(cliques):
                return False
            broken = len(checker.rows) + np.arange(len(cliques))
            checker.add_cliques(cliques)
        self._drop_idle_rows()
        added = checker.rows.take(broken)
        self._program.add(added.rows, -np.inf, added.limits.astype(float), added.all_weights)
        self._rows = np.append(self._rows, broken)
        self._idle = np.append(self._idle, np.zeros_like(broken))
        return True

    def _fix(self, true: Ints) -> None:
        false = np.zeros_like(self._false)
        false[true ^ 1] = True
        changed = np.flatnonzero((false != self._false).reshape(-1, 2).any(axis=1))
        lower, upper = np.array([false[2 * changed + 1], ~false[2 * changed]], np.float64)
        self._program.limit(changed.astype(np.int32), lower, upper)
        self._false = false

    def _tighten(self, node: Node, weights: Floats, scale: int, cost: int) -> None:
        is_used = (weights > 0) & np.isfinite(weights)
        self._idle = np.where(is_used, 0, self._idle + 1)
        whole = [*map(round, (weights[is_used] * max(scale, 1)).tolist())]
        self._checker.tighten(node, self._rows[is_used], whole, scale, cost)

    def _drop_idle_rows(self) -> None:
        is_idle = self._idle > _IDLE_SOLVES
        if 4 * is_idle.sum() > len(is_idle):
            is_idle &= self._program.are_slack()  # Otherwise the basis would be lost.
        if 4 * is_idle.sum() > len(is_idle):
            self._program.remove(np.flatnonzero(is_idle).astype(np.int32))
            self._rows, self._idle = self._rows[~is_idle], self._idle[~is_idle]

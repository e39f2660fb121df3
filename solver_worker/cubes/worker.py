"""What one solver does next on a pool: go on with its cube, split it, or refute it."""

from collections.abc import Callable
from typing import Protocol

from amobus.formula.rows import Ints, Rows, ints
from amobus.wire.messages import CubeEvent
from solver_worker.checking.claims import Claim
from solver_worker.cubes.pool import Cube, CubePool

# Between two looks at the pool. A cube that outlasts one turn is split for a worker that waits.
TURN_CONFLICTS = 1000
FIRST_TURN_CONFLICTS = 200  # Turns grow from this with its work, so that all soon have a cube.
# It is split anyway after this many, or this part of all its work, which a kill would lose.
LONG_CONFLICTS = 20_000
LONG_PART = 0.05


class CubeSolver(Protocol):
    def solve(self, assumptions: Ints, conflicts: int) -> Claim: ...

    def learn(self, clauses: Rows) -> None: ...


class CubeWorker:
    def __init__(
        self, name: str, assumptions: Ints, solver: CubeSolver, branch: Callable[[Ints], Ints]
    ) -> None:
        self.name, self._solver, self._branch = name, solver, branch
        self._assumptions = assumptions.tolist()
        self._cube: Cube | None = None
        self._conflicts = self._all_conflicts = self._cores_learnt = 0

    def turn(self, pool: CubePool) -> CubeEvent | Claim | None:
        """It must hold a cube. The result is its event, a model, or nothing new."""
        cube = pool.held[self.name]
        if cube != self._cube:
            self._cube, self._conflicts = cube, 0
        assumed = ints([*self._assumptions, *cube.literals])
        if self._conflicts >= self._patience(pool) and len(branches := self._branch(assumed)):
            return CubeEvent(self.name, ints(cube.literals), branches)
        self._learn(pool)
        claim = self._solver.solve(assumed, conflicts := self._turn_conflicts)
        if claim.status == "UNSAT":
            return CubeEvent(self.name, claim.core, refutes=True)
        self._conflicts += conflicts
        self._all_conflicts += conflicts
        return claim if claim.status == "SAT" else None

    @property
    def _turn_conflicts(self) -> int:
        return min(max(FIRST_TURN_CONFLICTS, int(LONG_PART * self._all_conflicts)), TURN_CONFLICTS)

    def _patience(self, pool: CubePool) -> float:
        if pool.waiting:
            return 1
        return max(LONG_CONFLICTS, LONG_PART * self._all_conflicts)

    def _learn(self, pool: CubePool) -> None:
        if cores := pool.cores[self._cores_learnt :]:
            self._solver.learn(Rows.of([-literal for literal in core] for core in cores))
            self._cores_learnt += len(cores)

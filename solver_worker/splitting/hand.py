"""What one solver does next on a board: go on with its cube, split it, or refute it."""

from collections.abc import Callable
from typing import Protocol

from amobus.formula.rows import Ints, Rows, ints
from amobus.wire.messages import Move
from solver_worker.checking.claims import Claim
from solver_worker.splitting.board import Board, Cube

# Glucose stops only at a restart, so it would keep a waiting hand idle for a second or more.
SOLVER = "cadical195"
# Between two looks at the board. A cube that outlasts one turn is split for a hand that waits.
TURN_CONFLICTS = 1000
# It is split anyway after this many, or this part of all the hand's work, which a kill would lose.
LONG_CONFLICTS = 20_000
LONG_PART = 0.05


class Conqueror(Protocol):
    def solve(self, assumptions: Ints, conflicts: int) -> Claim: ...

    def learn(self, clauses: Rows) -> None: ...


class Hand:
    def __init__(
        self, name: str, assumptions: Ints, solver: Conqueror, branch: Callable[[Ints], Ints]
    ) -> None:
        self.name, self._solver, self._branch = name, solver, branch
        self._assumptions = assumptions.tolist()
        self._cube: Cube | None = None
        self._conflicts = self._all_conflicts = self._cores_learnt = 0

    def turn(self, board: Board) -> Move | Claim | None:
        """It must hold a cube. The result is its move, a model, or nothing new."""
        cube = board.held[self.name]
        if cube != self._cube:
            self._cube, self._conflicts = cube, 0
        assumed = ints([*self._assumptions, *cube.literals])
        if self._conflicts >= self._patience(board) and len(branches := self._branch(assumed)):
            return Move(self.name, ints(cube.literals), branches)
        self._learn(board)
        claim = self._solver.solve(assumed, TURN_CONFLICTS)
        if claim.status == "UNSAT":
            return Move(self.name, claim.core, refutes=True)
        self._conflicts += TURN_CONFLICTS
        self._all_conflicts += TURN_CONFLICTS
        return claim if claim.status == "SAT" else None

    def _patience(self, board: Board) -> float:
        if board.waiting:
            return TURN_CONFLICTS
        return max(LONG_CONFLICTS, LONG_PART * self._all_conflicts)

    def _learn(self, board: Board) -> None:
        if cores := board.cores[self._cores_learnt :]:
            self._solver.learn(Rows.of([-literal for literal in core] for core in cores))
            self._cores_learnt += len(cores)

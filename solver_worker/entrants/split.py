"""Cube and conquer. Each copy of this entrant is one hand, with a solver of its own."""

import dataclasses
import time

import numpy as np

from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import Move, Request
from solver_worker.building.instance import Instance
from solver_worker.checking.claims import Claim
from solver_worker.entrants.interface import Entrant, Moves, Needs, Task
from solver_worker.splitting.board import Board
from solver_worker.splitting.branching import Brancher, part_that_fits
from solver_worker.splitting.hand import SOLVER, Hand

# A live hand splits for a waiting one within two turns. One that stays silent loses its cube.
SILENCE_SECONDS = 2.0
_SILENT_TURNS = 8


class Split(Entrant):
    strategy = "split"
    needs = Needs.ENCODED_COVER
    multiplies = True
    delay = 2.0

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.solver = SOLVER

    def run(self, task: Task) -> Claim:
        cover, started = task.cover(), time.monotonic()
        instance = Instance(task.original, task.process, self.solver)
        with task.computing():
            instance.build(cover)
            task.process.tell("keep", Brancher, (part_that_fits(task.original), cover.cliques()))
        loaded = time.monotonic()

        def branch(cube: Ints) -> Ints:
            branches: Ints = task.process.ask("consult", "branch", (cube,))
            return branches

        claim = _play(task, Hand(task.name, task.request.assumptions, instance, branch))
        return dataclasses.replace(
            claim, solver_seconds=time.monotonic() - loaded, assemble_seconds=loaded - started
        )


def _play(task: Task, hand: Hand) -> Claim:
    assumptions = task.request.assumptions
    moves, board = task.moves(), Board(assumptions.tolist())
    move: Move | None = Move(hand.name)
    patience = SILENCE_SECONDS
    while True:
        for made in moves.exchange(move, board.refuted_share):
            board.apply(made)
        if board.is_closed:
            moves.exchange(None, board.refuted_share)
            refuted = Rows.of(board.cores)
            return Claim("UNSAT", core=np.intersect1d(assumptions, refuted.literals), cubes=refuted)
        if task.must_make_way():
            moves.exchange(Move(hand.name, dismissed=(hand.name,)), board.refuted_share)
            return Claim()
        if hand.name in board.held:
            started = time.monotonic()
            with task.computing():
                outcome = hand.turn(board)
            if isinstance(outcome, Claim):
                return outcome
            move, patience = outcome, max(patience, _SILENT_TURNS * (time.monotonic() - started))
        elif hand.name not in board.waiting:
            move = Move(hand.name)  # It was taken for dead.
        elif move := _wait(moves, board, hand.name, patience):
            patience *= 1.25  # In case they were only slow.


def _wait(moves: Moves, board: Board, name: str, patience: float) -> Move | None:
    """A short while. Its move then frees the cubes of all hands, if none has moved for long."""
    return Move(name, dismissed=tuple(board.held)) if moves.wait() > patience else None

"""The baseline, started on a file before the command has done its imports.

It reads the file by itself, as Kissat would. Its verdict counts only once the command's own reader
has found the same clauses.
"""

from __future__ import annotations

import os
import socket
import time
import zlib
from array import array
from functools import partial
from typing import TYPE_CHECKING

from amobus.system.heap import allow_huge_pages
from producers.source import Source
from solver_worker.processes.forks import OwnForks
from solver_worker.processes.process import Process, ProcessDied
from solver_worker.processes.shared_memory import send
from solver_worker.solvers.table import SOLVERS, STRONGEST

if TYPE_CHECKING:
    from amobus.wire.messages import Answer
    from solver_worker.portfolio.race import Race

_TASK = "baseline"


class FirstSolver:
    def __init__(self, path: str) -> None:
        self._forks = OwnForks(partial(_solve, path))
        self._process = Process(self._forks)
        allow_huge_pages(False)

    def join(self, race: Race) -> None:
        """Unless the race would have started another baseline than this, or none."""
        if _TASK in race.starter.delays and not (race.request.proof or race.request.seed):
            race.adopt(_TASK, self._process, partial(_confirm, race))
        else:
            self.close()

    def close(self) -> None:
        self._process.discard()
        self._forks.close()


def _solve(path: str, channel: socket.socket) -> None:
    """It gives up at anything but a header and plain clauses, and the race then starts another."""
    from producers._scanner import Scanner
    from solver_worker.solvers.interface import UNKNOWN
    from solver_worker.solvers.opening import direct_calls_work, open_solver

    if not direct_calls_work(SOLVERS[STRONGEST]):
        return
    solver, scanner, checksum = open_solver(SOLVERS[STRONGEST], direct=True), Scanner(), 0
    most_variables, has_header = max(2**16, os.stat(path).st_size), False  # noqa: PTH116
    for block in Source(path).blocks():
        if (end := scanner.scan(block, 0)) < len(block) and not has_header:
            has_header = block[end:].split(maxsplit=2)[:2] == [b"p", b"cnf"]
            end = scanner.scan(block, block.index(b"\n", end))
        is_odd = end < len(block) or scanner.breaks or scanner.last_variable > most_variables
        if is_odd or (scanner.clauses and not has_header):
            return
        (tokens := array("i")).frombytes(scanner.take().cast("B"))
        checksum = zlib.crc32(tokens, checksum)
        solver.load(tokens)
    started = time.monotonic()
    verdict, model = UNKNOWN if scanner.open_literals else solver.solve([])
    if verdict is not None:
        true = array("i", (literal for literal in model if literal > 0))
        send(channel, ("finish", (verdict, true, checksum, time.monotonic() - started)))


def _confirm(race: Race, verdict: bool, true: array[int], checksum: int, seconds: float) -> Answer:
    from dataclasses import replace

    from amobus.formula.rows import ints
    from solver_worker.building.instance import tokens_of
    from solver_worker.checking.claims import Checker, Claim
    from solver_worker.checking.original import Original

    original, expected = Original(race.formula.batches), 0
    for batch in original.batches:
        expected = zlib.crc32(tokens_of(batch), expected)
    if checksum != expected or len(original.declared):
        raise ProcessDied("the first solver has read other clauses")
    answer = Checker(original).answer(
        Claim("SAT" if verdict else "UNSAT", ints(true)), race.request
    )
    figures = original.tally.statistics()
    return replace(
        answer, strategy="plain", solver=STRONGEST, solver_seconds=seconds, statistics=figures
    )

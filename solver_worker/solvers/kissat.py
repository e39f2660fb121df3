"""Kissat by direct calls."""

from __future__ import annotations

import contextlib
import os
import threading
import weakref
from array import array
from collections.abc import Callable, Collection, Iterator
from typing import IO

from amobus.errors import LimitReached
from amobus.system.temporary import NoRoom, temporary_file
from amobus.system.threads import start_thread
from solver_worker.solvers._calls import add_all, last_variable, values
from solver_worker.solvers._lemmas import clauses_in_proof
from solver_worker.solvers.exported import VERDICTS, exported
from solver_worker.solvers.interface import TEXT_PROOF, UNKNOWN, Outcome, SatSolver, Trade
from solver_worker.solvers.table import UNLIMITED, Backend

# What its `--plain` sets. The function for that is not exported.
_OFF = """bumpreasons chrono compact eagersubsume jumpreasons otfs preprocess reorder rephase
    restartreusetrail simplify tumble"""
PLAIN = {**dict.fromkeys(_OFF.split(), 0), "stable": 2}
_BUFFER_BYTES = 2**20  # It writes its proof in parts of this size.


class _Trace:
    """Has Kissat write its proof to a descriptor, which this closes."""

    def __init__(self, kissat: int, descriptor: int, is_binary: bool) -> None:
        # Its `struct file` starts with a C stream, and the other fields may be 0.
        self._file = array("Q", [exported("fdopen", "p", "is")(descriptor, b"w"), *[0] * 7])
        self._kissat, self._is_whole = kissat, True
        exported("kissat_init_proof", "v", "ppi")(kissat, self._file.buffer_info()[0], is_binary)

    def close(self) -> bool:
        """False if a write has failed."""
        if stream := self._file[0]:
            exported("kissat_release_proof", "v", "p")(self._kissat)
            self._file[0], has_failed = 0, exported("ferror", "i", "p")(stream)
            self._is_whole = not (exported("fclose", "i", "p")(stream) or has_failed)
        return self._is_whole


class Kissat(SatSolver):
    """It answers one call, and takes assumptions as unit clauses."""

    _trade: tuple[Trade, int] | None = None

    def __init__(self, backend: Backend, flags: Collection[str]) -> None:
        self.backend, self.interrupts = backend, True
        self._kissat, self._last = exported("kissat_init", "p", "")(), 0
        cleanup = contextlib.ExitStack()
        cleanup.callback(exported("kissat_release", "v", "p"), self._kissat)
        weakref.finalize(self, cleanup.close).atexit = False
        if TEXT_PROOF in flags:
            self._proof = cleanup.enter_context(temporary_file())
            self._trace = _Trace(self._kissat, os.dup(self._proof.fileno()), is_binary=False)
            cleanup.callback(self._trace.close)

    def load(self, tokens: array[int], calls_back: bool = False) -> bool:
        self._last = max(self._last, last_variable(tokens))
        add_all(exported("kissat_add", "v", "pi").address, self._kissat, tokens)
        return True

    def solve(
        self, assumptions: list[int], conflicts: int = UNLIMITED, calls_back: bool = False
    ) -> Outcome:
        self._load_as_units(assumptions)
        if conflicts > 0:
            exported("kissat_set_conflict_limit", "v", "pi")(self._kissat, conflicts)
        # What it learns would rest on the assumptions.
        trade = None if assumptions else self._trade
        with self._exporting(*trade) if trade else contextlib.nullcontext():
            verdict = VERDICTS.get(exported("kissat_solve", "i", "p")(self._kissat))
        if verdict:
            value = exported("kissat_value", "i", "pi").address
            return True, values(value, self._kissat, self._last)
        return UNKNOWN if verdict is None else (False, assumptions)

    def interrupt(self) -> None:
        exported("kissat_terminate", "v", "p")(self._kissat)

    def seed(self, seed: int) -> None:
        self.configure({"seed": seed % 2**30})

    def configure(self, options: dict[str, int]) -> None:
        for name, value in options.items():
            exported("kissat_set_option", "i", "psi")(self._kissat, name.encode(), value)

    def trade_while_solving(self, trade: Trade, longest: int, period: Callable[[], float]) -> None:
        """It imports nothing, and exports whenever it has filled a buffer. Not with a proof."""
        self._trade = trade, longest

    def proof_file(self) -> IO[bytes]:
        """After its one call."""
        if not self._trace.close():
            raise NoRoom
        return self._proof

    @contextlib.contextmanager
    def _exporting(self, trade: Trade, longest: int) -> Iterator[None]:
        """Only its proof shows what it learns. That goes through a pipe to another thread."""
        (source, sink), is_over, last = os.pipe(), threading.Event(), self._last

        def read() -> None:
            with os.fdopen(source, "rb") as pipe:
                proof = b""
                while more := pipe.read(_BUFFER_BYTES):
                    tokens, used = clauses_in_proof(proof := proof + more, longest, last)
                    proof = proof[used:]
                    if not is_over.is_set():
                        trade(tokens, 0)

        try:
            reader = start_thread(read, "export")
        except LimitReached:
            os.close(source)
            os.close(sink)
            yield
            return
        trace = _Trace(self._kissat, sink, is_binary=True)
        try:
            yield
        finally:
            is_over.set()
            trace.close()
            reader.join()

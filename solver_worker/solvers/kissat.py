"""Kissat by direct calls."""

from __future__ import annotations

import contextlib
import os
import weakref
from array import array
from collections.abc import Collection
from functools import cache, partial
from typing import IO

from amobus.system.temporary import NoRoom, temporary_file
from solver_worker.solvers._calls import add_all, last_variable, values
from solver_worker.solvers.interface import (
    TEXT_PROOF,
    UNKNOWN,
    VERDICTS,
    Outcome,
    SatSolver,
    exported,
)
from solver_worker.solvers.table import UNLIMITED, Backend

# What its `--plain` sets. The function for that is not exported.
_OFF = """bumpreasons chrono compact eagersubsume jumpreasons otfs preprocess reorder rephase
    restartreusetrail simplify tumble"""
PLAIN = {**dict.fromkeys(_OFF.split(), 0), "stable": 2}
_FIELDS, _WEIGHTS = 256, [1 / 33, 1e-5]  # Of its struct, which has over 900. Fast, and slow.


class Kissat(SatSolver):
    """It answers one call, and takes assumptions as unit clauses."""

    def __init__(self, backend: Backend, flags: Collection[str]) -> None:
        self.backend, self.interrupts = backend, True
        self._kissat, self._last = exported("kissat_init", "p", "")(), 0
        cleanup = contextlib.ExitStack()
        cleanup.callback(exported("kissat_release", "v", "p"), self._kissat)
        weakref.finalize(self, cleanup.close).atexit = False
        if TEXT_PROOF in flags:
            self._proof = cleanup.enter_context(temporary_file())
            stream = exported("fdopen", "p", "is")(os.dup(self._proof.fileno()), b"w")
            # Its `struct file` starts with a C stream, and the other fields may be 0.
            self._file = array("Q", [stream, *[0] * 7])
            exported("kissat_init_proof", "v", "ppi")(self._kissat, self._file.buffer_info()[0], 0)
            self._end_proof = cache(partial(_end_proof, self._kissat, self._file))
            cleanup.callback(self._end_proof)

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
        verdict = VERDICTS.get(exported("kissat_solve", "i", "p")(self._kissat))
        if verdict:
            value = exported("kissat_value", "i", "pi").address
            return True, values(value, self._kissat, self._last)
        return UNKNOWN if verdict is None else (False, assumptions)

    def interrupt(self) -> None:
        exported("kissat_terminate", "v", "p")(self._kissat)

    def glue(self) -> float:
        """It keeps an average for each mode. They are known by the weights that they start with."""
        import ctypes

        fields = (ctypes.c_double * _FIELDS).from_address(self._kissat)[:]
        weights = zip(fields, fields[5:], fields[3:], strict=False)
        return next((glue for *pair, glue in reversed([*weights]) if pair == _WEIGHTS), 0.0)

    def seed(self, seed: int) -> None:
        self.configure({"seed": seed % 2**30})

    def configure(self, options: dict[str, int]) -> None:
        for name, value in options.items():
            exported("kissat_set_option", "i", "psi")(self._kissat, name.encode(), value)

    def proof_file(self) -> IO[bytes]:
        """After its one call."""
        if not self._end_proof():
            raise NoRoom
        return self._proof


def _end_proof(kissat: int, file: array[int]) -> bool:
    """False if a write has failed."""
    exported("kissat_release_proof", "v", "p")(kissat)
    has_failed = exported("ferror", "i", "p")(file[0])
    return not (exported("fclose", "i", "p")(file[0]) or has_failed)

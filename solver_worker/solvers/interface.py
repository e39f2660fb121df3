"""What a Solver and the strategies ask of a solver, here by PySAT's Python calls.

Clauses come as *tokens*: 32-bit literals, with a 0 after each clause. Learnt clauses are exported
in that form too, and so `load` imports them.
"""

from __future__ import annotations

import os
import weakref
from array import array
from collections.abc import Callable, Collection
from functools import cache
from typing import IO, Any

import pysolvers
from pysat import solvers

from amobus.system.temporary import NoRoom, needing_room
from solver_worker.solvers._calls import Restarts, add_each, capsule_address, has_failed
from solver_worker.solvers.table import AS_BUDGETED, BACKENDS, UNLIMITED, Backend

# The verdict, and the model or the core.
Outcome = tuple[bool | None, list[int]]
# It gets the learnt clauses and how many were imported since its last call, and returns others'.
Trade = Callable[["array[int]", int], "array[int]"]
UNKNOWN: Outcome = (None, [])
TEXT_PROOF = "text_proof"  # A flag beside PySAT's, for `proof_file`.


# Taken now, since a program may put amoflow's Solver in their place.
_CLASSES = {name.lower(): kind for name, kind in vars(solvers).items()}
_CLASSES["cryptosat"] = _CLASSES["cryptominisat"]
_proofs: list[weakref.ref[IO[bytes]]] = []
VERDICTS = {10: True, 20: False}


def direct_calls_are_allowed() -> bool:
    return os.environ.get("AMOFLOW_DIRECT_CALLS") != "0"


@cache
def _own_adder(name: str) -> Callable[..., object] | None:
    """The extension's function, which saves PySAT's Python call for each clause."""
    is_plain = BACKENDS[name].handle and not BACKENDS[name].variable_pools
    return (
        getattr(pysolvers, f"{name}_add_cl", None)
        if is_plain and direct_calls_are_allowed()
        else None
    )


class SatSolver:
    """Only `interrupt`, `glue` and `counts` may be called while another thread is in `solve`."""

    _restarts: Restarts | None = None

    def __init__(self, backend: Backend, flags: Collection[str]) -> None:
        self.backend, self.interrupts = backend, backend.interrupts
        taken = {flag: True for flag in flags if flag not in backend.dropped_flags}
        if taken.pop(TEXT_PROOF, False):
            taken["with_proof"] = True
        with needing_room():
            self.pysat: Any = _CLASSES[backend.name](**taken)  # For the rest of its methods.
        if file := getattr(self.pysat, "prfile", None):
            _proofs[:] = [*(proof for proof in _proofs if proof()), weakref.ref(file)]
        if backend.needs_a_variable:
            self.pysat.add_clause([1, -1])

    def go_direct(self) -> None:
        """From now on, where it can. `direct_calls_work` must have allowed it."""

    def load(self, tokens: array[int], calls_back: bool = False) -> bool:
        """False if a clause has met a conflict. With a propagator, a unit `calls_back` too."""
        if (add := _own_adder(self.backend.name)) is None:
            return add_each(tokens, self.pysat.add_clause)
        if not (consistent := add_each(tokens, add, getattr(self.pysat, self.backend.handle))):
            self.pysat.status = False
        return consistent

    def solve(
        self, assumptions: list[int], conflicts: int = UNLIMITED, calls_back: bool = False
    ) -> Outcome:
        """A solver that `calls_back` into Python keeps the GIL."""
        pysat = self.pysat
        if not self.backend.incremental:
            self._load_as_units(assumptions)
            return (True, pysat.get_model() or []) if pysat.solve() else (False, assumptions)
        if not self.backend.budgets:
            return self._outcome(pysat.solve(assumptions))
        if conflicts != AS_BUDGETED:
            pysat.conf_budget(conflicts)
        # Uninterruptible, PySAT would take over SIGINT.
        return self._outcome(pysat.solve_limited(assumptions, not calls_back))

    def interrupt(self) -> None:
        """If it `interrupts`, this ends `solve`, and later calls until `clear_interrupt`."""
        if self.interrupts:
            self.pysat.interrupt()
            if self.backend.stops_at_restarts and direct_calls_are_allowed():
                address = capsule_address(getattr(self.pysat, self.backend.handle))
                self._restarts = self._restarts or Restarts(address)
                self._restarts.force()

    def clear_interrupt(self) -> None:
        if self.interrupts:
            self.pysat.clear_interrupt()
            if self._restarts:
                self._restarts.release()

    def seed(self, seed: int) -> None:
        """Before any clause. A solver that has no such parameter ignores it."""
        if self.backend.seed:
            self.configure({self.backend.seed: seed % 2**30})

    def configure(self, options: dict[str, int]) -> None:
        """Before any clause, in the solver's own terms."""
        self.pysat.configure(options)

    def set_phases(self, literals: list[int], hard: bool = False) -> None:
        keywords = {"hard": True} if hard and self.backend.hard_phases else {}
        self.pysat.set_phases(literals, **keywords)

    def trade_while_solving(self, trade: Trade, longest: int, period: Callable[[], float]) -> None:
        """If it can, `solve` calls `trade` so often. What that returns must be implied."""

    def glue(self) -> float:
        """Of its learnt clauses, on average. It is 0 before the first, or if it does not tell."""
        return 0.0

    def counts(self) -> dict[str, int]:
        counts: dict[str, int] = self.pysat.accum_stats()
        return counts

    def proof_steps(self, is_incremental: bool = False) -> list[str]:
        """Each follows from the clauses, whatever was assumed on the way."""
        if getattr(self.pysat, "prfp", None):
            self._flush_proof()
        # A later call brings back eliminated clauses, with no step in the proof.
        unwanted = "d" if is_incremental and self.backend.eliminates else ()
        # Glucose writes the empty clause after any refutation, also one under assumptions.
        return [s for s in self.pysat.get_proof() if s != "0" and not s.startswith(unwanted)]

    def proof_file(self) -> IO[bytes]:
        """With all steps so far, for a proof that need not fit in memory."""
        self._flush_proof()
        file: IO[bytes] = self.pysat.prfile
        return file

    def _flush_proof(self) -> None:
        pysolvers.flushpr(self.pysat.prfp)
        # PySAT does not notice. The C library keeps the error, also if there is room again.
        if has_failed(self.pysat.prfp):
            raise NoRoom

    def _load_as_units(self, literals: list[int]) -> None:
        self.load(array("i", (token for unit in literals for token in (unit, 0))))

    def _outcome(self, verdict: bool | None) -> Outcome:
        if verdict is None:
            return UNKNOWN
        return verdict, (self.pysat.get_model() if verdict else self.pysat.get_core()) or []


def _let_go_of_proofs() -> None:
    """At its exit, a fork would write what the C library had buffered into its parent's proof."""
    for proof in _proofs:
        if (file := proof()) and not file.closed:
            os.dup2(null := os.open(os.devnull, os.O_RDWR), file.fileno())
            os.close(null)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go_of_proofs)


@cache
def exported(name: str, result: str, arguments: str) -> Any:
    """A function that PySAT's extension module happens to export. opening.py tries those out.

    Through them Kissat and CaDiCaL load whole arrays, release the GIL, and can be stopped. The
    types are p for a pointer, i for an int, s for text and v for none.
    """
    import ctypes

    types = {"p": ctypes.c_void_p, "i": ctypes.c_int, "s": ctypes.c_char_p, "v": None}
    function: Any = ctypes.CDLL(pysolvers.__file__)[name]
    function.restype, function.argtypes = types[result], [types[code] for code in arguments]
    function.address = ctypes.cast(function, ctypes.c_void_p).value
    return function

"""Kissat and CaDiCaL through the functions that PySAT's extension module happens to export.

They load arrays with no Python call for each clause, release the GIL, and can be stopped. Nobody
promises those functions, so they are found by name at run time, and tried out in a child process.
"""

from __future__ import annotations

import weakref
from array import array
from collections.abc import Collection
from functools import cache
from typing import Any

import pysolvers

from amobus.system.temporary import needing_room
from solver_worker.solvers._calls import Hooks, add_all, capsule_address, last_variable, values
from solver_worker.solvers.interface import TEXT_PROOF, UNKNOWN, Outcome, SatSolver, open_solver
from solver_worker.solvers.table import AS_BUDGETED, BACKENDS, UNLIMITED, Backend

_VERDICTS = {10: True, 20: False}
# What its `--plain` sets. The function for that is not exported.
_KISSAT_OFF = """bumpreasons chrono compact eagersubsume jumpreasons otfs preprocess reorder rephase
    restartreusetrail simplify tumble"""
_KISSAT_PLAIN = {**dict.fromkeys(_KISSAT_OFF.split(), 0), "stable": 2}


@cache
def _function(name: str, result: str, arguments: str) -> Any:
    """The types are p for a pointer, i for an int, s for text and v for none."""
    import ctypes

    types = {"p": ctypes.c_void_p, "i": ctypes.c_int, "s": ctypes.c_char_p, "v": None}
    function: Any = ctypes.CDLL(pysolvers.__file__)[name]
    function.restype, function.argtypes = types[result], [types[code] for code in arguments]
    function.address = ctypes.cast(function, ctypes.c_void_p).value
    return function


class Kissat(SatSolver):
    """It answers one call, and takes assumptions as unit clauses."""

    def __init__(self, backend: Backend, flags: Collection[str]) -> None:
        self.backend, self.interrupts = backend, True
        self._kissat, self._last = _function("kissat_init", "p", "")(), 0
        weakref.finalize(self, _function("kissat_release", "v", "p"), self._kissat).atexit = False

    def load(self, tokens: array[int], calls_back: bool = False) -> bool:
        self._last = max(self._last, last_variable(tokens))
        add_all(_function("kissat_add", "v", "pi").address, self._kissat, tokens)
        return True

    def solve(
        self, assumptions: list[int], conflicts: int = UNLIMITED, calls_back: bool = False
    ) -> Outcome:
        self._load_as_units(assumptions)
        if conflicts > 0:
            _function("kissat_set_conflict_limit", "v", "pi")(self._kissat, conflicts)
        if verdict := _VERDICTS.get(_function("kissat_solve", "i", "p")(self._kissat)):
            value = _function("kissat_value", "i", "pi").address
            return True, values(value, self._kissat, self._last)
        return UNKNOWN if verdict is None else (False, assumptions)

    def interrupt(self) -> None:
        _function("kissat_terminate", "v", "p")(self._kissat)

    def seed(self, seed: int) -> None:
        self._set("seed", seed % 2**30)

    def go_lean(self) -> None:
        for name, value in _KISSAT_PLAIN.items():
            self._set(name, value)

    def _set(self, option: str, value: int) -> None:
        _function("kissat_set_option", "i", "psi")(self._kissat, option.encode(), value)


class Cadical(SatSolver):
    """The calls go to PySAT's own object, so that all its Python methods stay in use."""

    def __init__(self, backend: Backend, flags: Collection[str]) -> None:
        super().__init__(backend, {*flags} - {TEXT_PROOF})
        if TEXT_PROOF in flags:
            import tempfile

            # PySAT's own tracing starts before the option against a binary proof can be set.
            self.pysat.configure({"binary": 0})
            with needing_room():
                self.pysat.prfile = tempfile.TemporaryFile()  # noqa: SIM115 (the solver closes it)
            trace = getattr(pysolvers, f"{backend.name}_tracepr")
            self.pysat.prfp = trace(self.pysat.cadical, self.pysat.prfile)
        self._hooks, self._is_solving = Hooks(), False
        self._counts: dict[str, int] = {}
        self.pysat.amoflow_hooks = self._hooks  # The solver points to them while it lives.

    def go_direct(self) -> None:
        if not self.interrupts:
            self._cadical = capsule_address(self.pysat.cadical)
            connect = self._method("18connect_terminatorEPNS_10TerminatorE", "v", "p")
            connect(self._cadical, self._hooks.terminator())
            self.interrupts = True

    def load(self, tokens: array[int], calls_back: bool = False) -> bool:
        if calls_back or not self.interrupts:
            return super().load(tokens)
        self._give("3addEi", tokens)
        return True

    def solve(
        self, assumptions: list[int], conflicts: int = UNLIMITED, calls_back: bool = False
    ) -> Outcome:
        if calls_back or not self.interrupts:
            return super().solve(assumptions, conflicts, calls_back)
        pysat = self.pysat
        if conflicts != AS_BUDGETED:
            pysat.conf_budget(conflicts)
        self._give("6assumeEi", array("i", assumptions))
        self.counts()  # For whoever asks meanwhile.
        self._is_solving = True
        try:
            pysat.status = _VERDICTS.get(self._method("5solveEv", "i")(self._cadical))
        finally:
            self._is_solving = False
        pysat.prev_assumps = assumptions
        return self._outcome(pysat.status)

    def interrupt(self) -> None:
        self._hooks.set_interrupted(self.interrupts)

    def clear_interrupt(self) -> None:
        self._hooks.set_interrupted(False)

    def export_learnt(self, longest: int) -> bool:
        if is_able := self.interrupts and self.backend.exports_learnt:
            connect = self._method("15connect_learnerEPNS_7LearnerE", "v", "p")
            connect(self._cadical, self._hooks.learner(longest))
        return is_able

    def take_learnt(self) -> array[int]:
        return self._hooks.take_learnt()

    def counts(self) -> dict[str, int]:
        """While it solves it would abort. No thread can come between the test and the call."""
        read = getattr(pysolvers, f"{self.backend.name}_acc_stats")
        self._counts = self._counts if self._is_solving else read(self.pysat.cadical)
        return self._counts

    def _give(self, method: str, literals: array[int]) -> None:
        if self.backend.variable_pools and last_variable(literals) > self.pysat.nof_vars():
            # With bounded variable addition, it refuses a variable that was not declared.
            self._method("6resizeEi", "v", "i")(self._cadical, last_variable(literals))
        add_all(self._method(method, "v", "i").address, self._cadical, literals)

    def _method(self, mangled: str, result: str, arguments: str = "") -> Any:
        """Of the class Solver in this version's namespace, as the Itanium C++ ABI names it."""
        space = self.backend.symbols
        return _function(f"_ZN{len(space)}{space}6Solver{mangled}", result, "p" + arguments)


def flaw_in_direct_calls() -> str:
    """Or "". It may crash instead, which is why a child process calls it."""
    clauses = array("i", [1, 2, 0, -1, 2, 0, -2, 3, 0])
    try:
        for backend in (backend for backend in BACKENDS.values() if backend.symbols):
            for assumed, expected in (([1], (True, [1, 2, 3])), ([-3], (False, [-3]))):
                solver = open_solver(backend, direct=True)
                solver.seed(1)
                solver.export_learnt(2)
                solver.load(clauses)
                if solver.solve(assumed, 100) != expected:
                    return f"{backend.name} gave a wrong answer"
                solver.interrupt()
    except (AttributeError, OSError) as missing:
        return str(missing)
    return ""

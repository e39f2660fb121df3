"""CaDiCaL, by direct calls once those have been tried."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Collection
from typing import Any

import pysolvers

from amobus.system.temporary import temporary_file
from solver_worker.solvers._calls import add_all, capsule_address, last_variable
from solver_worker.solvers._hooks import Hooks
from solver_worker.solvers.interface import (
    TEXT_PROOF,
    VERDICTS,
    Outcome,
    SatSolver,
    Trade,
    exported,
)
from solver_worker.solvers.table import AS_BUDGETED, UNLIMITED, Backend


class Cadical(SatSolver):
    """The calls go to PySAT's own object, so that all its Python methods stay in use."""

    def __init__(self, backend: Backend, flags: Collection[str]) -> None:
        super().__init__(backend, {*flags} - {TEXT_PROOF})
        if TEXT_PROOF in flags:
            # PySAT's own tracing starts before the option against a binary proof can be set.
            self.pysat.configure({"binary": 0})
            self.pysat.prfile = temporary_file()  # The solver closes it.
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
            pysat.status = VERDICTS.get(self._method("5solveEv", "i")(self._cadical))
        finally:
            self._is_solving = False
        self._hooks.raise_any_error()
        pysat.prev_assumps = assumptions
        return self._outcome(pysat.status)

    def interrupt(self) -> None:
        self._hooks.set_interrupted(self.interrupts)

    def clear_interrupt(self) -> None:
        self._hooks.set_interrupted(False)

    def trade_while_solving(self, trade: Trade, longest: int, period: Callable[[], float]) -> None:
        if not (self.backend.imports_learnt and self.interrupts):
            return
        hooks, imported = self._hooks, 0

        def on_due() -> float:
            nonlocal imported
            imported = hooks.offer(trade(hooks.take_learnt(), imported))
            return period()

        methods = ("10is_witnessEi", "16add_observed_varEi", "19remove_observed_varEi")
        addresses = [self._method(method, "v", "i").address for method in methods]
        importer = hooks.importer(on_due, self._cadical, *addresses)
        for method, hook in (
            ("15connect_learnerEPNS_7LearnerE", hooks.learner(longest)),
            ("27connect_external_propagatorEPNS_18ExternalPropagatorE", importer),
            ("22connect_fixed_listenerEPNS_23FixedAssignmentListenerE", hooks.unit_listener()),
        ):
            self._method(method, "v", "p")(self._cadical, hook)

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
        return exported(f"_ZN{len(space)}{space}6Solver{mangled}", result, "p" + arguments)

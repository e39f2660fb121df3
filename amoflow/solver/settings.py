"""What a program has set on its solver, kept so that a replacement gets the same."""

from dataclasses import dataclass, field
from typing import Any

from solver_worker.solvers.interface import SatSolver


@dataclass
class Settings:
    budgets: dict[str, int] = field(default_factory=dict)  # By method, as are the next.
    arguments: dict[str, Any] = field(default_factory=dict)
    phases: dict[int, int] = field(default_factory=dict)  # A literal for each variable.

    def apply(self, solver: SatSolver) -> None:
        for method, argument in (self.arguments | self.budgets).items():
            getattr(solver.pysat, method)(argument)
        if self.phases:
            solver.set_phases(list(self.phases.values()))

    def limit(self, pysat: Any, method: str, amount: int) -> None:
        if not self.budgets:
            pysat.conf_budget(-1)  # What is left of the last attempt's.
        getattr(pysat, method)(amount)
        if amount > 0:
            self.budgets[method] = amount
        else:
            self.lift_budgets(pysat)

    def lift_budgets(self, pysat: Any) -> None:
        for method in self.budgets:
            getattr(pysat, method)(-1)
        self.budgets.clear()

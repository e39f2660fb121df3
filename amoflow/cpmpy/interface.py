"""CPMpy's solver interface. Constraints are kept until a call, which encodes the new ones."""

import importlib.metadata
import math
import time
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Expression
from cpmpy.expressions.utils import flatlist
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.normalize import toplevel_list

from amobus.errors import AmoflowError
from amoflow.cpmpy.checking import first_broken
from amoflow.cpmpy.domains import whole
from amoflow.cpmpy.formula import Formula
from amoflow.cpmpy.model import Model
from amoflow.cpmpy.search import Search
from amoflow.cpmpy.transforming import SUPPORTED, transformed, transformed_objective


class CPM_amoflow(SolverInterface):  # type: ignore[misc]  # noqa: N801 (as CPMpy names its own)
    """The options are those of `amoflow.Solver`. A subsolver is its `name`."""

    supported_global_constraints = SUPPORTED

    @staticmethod
    def supported() -> bool:
        return True

    @classmethod
    def version(cls) -> str:
        return importlib.metadata.version("amoflow")

    def __init__(self, cpm_model: Any = None, subsolver: str | None = None, **options: Any) -> None:
        self._model = Model()
        self._model.configure({"name": subsolver, **options})
        self._objects: dict[int, Any] = {}  # By their id, since several may stand for one variable.
        self._given: list[Any] = []  # To check solutions against.
        self._objective: Any = None  # As given.
        self._cost: Any = None  # To minimise.
        self._for_objective: list[Any] = []  # Assumptions, under which it has a value.
        self._hints: list[tuple[Any, int]] = []
        self._core: list[Any] = []
        super().__init__("amoflow", cpm_model)

    @property
    def native_model(self) -> Formula:
        self._model.is_exposed = True
        return self._model.lasting().formula

    def transform(self, cpm_expr: Any) -> list[Any]:
        return transformed(cpm_expr)

    def add(self, cpm_expr: Any) -> "CPM_amoflow":
        given = toplevel_list(cpm_expr)
        self._model.constraints += transformed(given, self._csemap)
        self._note_variables(given)
        self._given += given
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool = True) -> None:
        if not isinstance(expr, Expression):
            raise NotSupportedError(
                f"amoflow needs an expression over integers, and {expr} is none"
            )
        self._note_variables(expr)
        plain, definitions, self._for_objective = transformed_objective(expr, self._csemap)
        self._model.constraints += definitions
        self._objective, self._cost = expr, plain if minimize else -plain

    def has_objective(self) -> bool:
        return self._objective is not None

    def solver_var(self, cpm_var: Any) -> Any:
        """For a Boolean variable, its literal in `native_model`."""
        if not isinstance(cpm_var, Expression):
            return cpm_var
        encoding = self._model.lasting()
        return encoding.truth(cpm_var) if cpm_var.is_bool() else encoding.variable(cpm_var)

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        pairs = zip(flatlist(cpm_vars), flatlist(vals), strict=True)
        self._hints = [(variable, whole(value)) for variable, value in pairs if value is not None]

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[Any] | None = None,
        **options: Any,
    ) -> bool:
        if time_limit is not None and time_limit <= 0:
            raise ValueError("Time limit must be positive")
        started, assumed = time.monotonic(), [] if assumptions is None else [*assumptions]
        self._note_variables(assumed)
        self._model.configure(options)
        variables = sorted(self.user_vars, key=lambda variable: variable.name)
        deadline = started + (time_limit or math.inf)
        search = Search(
            self._model, variables, assumed + self._for_objective, self._hints, deadline
        )
        search.run(self._cost)
        self._take(search, assumed)
        self.cpm_status.solve_time = time.monotonic() - started
        return search.values is not None

    def get_core(self) -> list[Any]:
        """After an unsatisfiable call: assumptions that cannot all hold."""
        if self.cpm_status.exitstatus != ExitStatus.UNSATISFIABLE:
            raise AmoflowError("only an unsatisfiable call has a core")
        return self._core.copy()

    def _note_variables(self, given: Any) -> None:
        def add(variable: Any) -> None:
            if id(variable) not in self._objects:
                self._objects[id(variable)] = variable
                self.user_vars.add(variable)

        get_variables(given, collect=SimpleNamespace(add=add))

    def _take(self, search: Search, assumptions: list[Any]) -> None:
        self.cpm_status, self.objective_value_ = SolverStatus(self.name), None
        self._core = [a for a in search.core if not any(a is own for own in self._for_objective)]
        self._assign(search.values)
        if search.values is None:
            status = ExitStatus.UNSATISFIABLE if search.is_finished else ExitStatus.UNKNOWN
        elif (broken := first_broken([*self._given, *assumptions])) is not None:
            self._assign(None)
            raise AmoflowError(f"a solution breaks {broken}, so it is withheld")
        elif self.has_objective():
            status = ExitStatus.OPTIMAL if search.is_finished else ExitStatus.FEASIBLE
            self.objective_value_ = int(self._objective.value())
        else:
            status = ExitStatus.FEASIBLE
        self.cpm_status.exitstatus = status

    def _assign(self, values: dict[str, int] | None) -> None:
        for variable in (*self.user_vars, *self._objects.values()):
            kind = bool if variable.is_bool() else int
            variable._value = None if values is None else kind(values[variable.name])

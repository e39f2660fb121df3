"""CPMpy's solver interface. Constraints are kept until a call, which encodes the new ones."""

import importlib.metadata
import math
import time
from collections.abc import Iterable
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Expression
from cpmpy.expressions.globalconstraints import DirectConstraint
from cpmpy.expressions.utils import argval, flatlist
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.normalize import toplevel_list

from amobus.errors import AmoflowError, InputError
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
        if options.get("job") is not None:
            raise InputError("a CPMpy model numbers its variables for itself, and so takes no job")
        self._model = Model({"name": subsolver, **options})
        self._given: list[Any] = []  # To check solutions against.
        self._objective: Any = None  # As given.
        self._cost: Any = None  # To minimise.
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
        get_variables(given, collect=self.user_vars)
        self._given += (part for part in given if not isinstance(part, DirectConstraint))
        return self

    __add__ = add

    def objective(self, expr: Any, minimize: bool = True) -> None:
        if not isinstance(expr, Expression):
            raise NotSupportedError(
                f"amoflow needs an expression over integers, and {expr} is none"
            )
        get_variables(expr, collect=self.user_vars)
        plain, definitions = transformed_objective(expr, self._csemap)
        self._model.constraints += definitions
        self._objective, self._cost = expr, plain if minimize else -plain

    def has_objective(self) -> bool:
        return self._objective is not None

    def solver_var(self, cpm_var: Any) -> Any:
        """For a Boolean variable, its literal in `native_model`."""
        if not isinstance(cpm_var, Expression):
            return cpm_var
        encoding = self._model.lasting()
        if not cpm_var.is_bool():
            return encoding.variable(cpm_var)
        return self._varmap.setdefault(cpm_var.name, encoding.truth(cpm_var))

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        self._hints = [*zip(flatlist(cpm_vars), map(whole, flatlist(vals)), strict=True)]

    def solve(
        self, time_limit: float | None = None, assumptions: Iterable[Any] | None = None
    ) -> bool:
        if time_limit is not None and time_limit <= 0:
            raise ValueError("Time limit must be positive")
        started, assumed = time.monotonic(), [] if assumptions is None else [*assumptions]
        get_variables(assumed, collect=self.user_vars)
        variables = sorted(self.user_vars, key=lambda variable: variable.name)
        deadline = started + (time_limit or math.inf)
        search = Search(self._model, variables, assumed, self._hints, deadline)
        search.run(self._cost)
        self._take(search)
        self.cpm_status.solve_time = time.monotonic() - started
        return search.values is not None

    def get_core(self) -> list[Any]:
        """After an unsatisfiable call: assumptions that cannot all hold."""
        if self.cpm_status.exitstatus != ExitStatus.UNSATISFIABLE:
            raise AmoflowError("only an unsatisfiable call has a core")
        return self._core.copy()

    def _take(self, search: Search) -> None:
        self.cpm_status, self.objective_value_, self._core = (
            SolverStatus(self.name),
            None,
            search.core,
        )
        if search.values is None:
            for variable in search.variables:
                variable.clear()
            status = ExitStatus.UNSATISFIABLE if search.is_finished else ExitStatus.UNKNOWN
            self.cpm_status.exitstatus = status
            return
        for variable, value in zip(search.variables, search.values, strict=True):
            variable._value = bool(value) if variable.is_bool() else value
        # The encoding is not trusted: CPMpy evaluates each constraint as it was given.
        for constraint in (*self._given, *search.assumptions):
            if not _holds(constraint):
                for variable in search.variables:
                    variable.clear()
                raise AmoflowError(f"a solution breaks {constraint}, so it is withheld")
        is_optimal = self.has_objective() and search.is_finished
        self.cpm_status.exitstatus = ExitStatus.OPTIMAL if is_optimal else ExitStatus.FEASIBLE
        self.objective_value_ = int(self._objective.value()) if self.has_objective() else None


def _holds(constraint: Any) -> bool:
    try:
        return bool(argval(constraint))
    except NotImplementedError:  # A program's own global constraint may have only a decomposition.
        return True

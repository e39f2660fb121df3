"""A linear program over literals, solved by HiGHS. Nothing that it returns is trusted."""

from typing import Any

import numpy as np

from amobus.formula.rows import Floats, Ints, Mask, Rows, Wholes

# Presolve can find infeasibility without leaving a ray.
_OPTIONS: dict[str, Any] = {"output_flag": False, "presolve": "off", "threads": 1}


class Program:
    """Its variables lie between 0 and 1. After a change it goes on from its last basis."""

    def __init__(self, variables: int) -> None:
        import highspy

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._basic = highspy.HighsBasisStatus.kBasic
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(variables, np.zeros(variables), np.ones(variables))

    def minimise(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def limit(self, variables: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(variables), variables, lower, upper)

    def add(
        self, rows: Rows, lower: float, upper: float | Floats, weights: Wholes | int = 1
    ) -> None:
        row_of, negative = rows.row_of_each_literal(), rows.literals & 1
        # A negative literal is 1 - x. Repeats of a variable in a row must be added up.
        constants = np.bincount(row_of, negative * weights, len(rows))
        cells, cell_of = np.unique(row_of << 32 | rows.literals >> 1, return_inverse=True)
        values = np.bincount(cell_of, (1 - 2 * negative) * weights, len(cells)).astype(np.float64)
        cells, values = cells[values != 0], values[values != 0]
        starts = np.searchsorted(cells >> 32, np.arange(len(rows))).astype(np.int32)
        matrix = (len(values), starts, cells.astype(np.int32), values)
        self._highs.addRows(len(rows), lower - constants, upper - constants, *matrix)

    def remove(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows)

    def solution(self) -> Floats | None:
        """The value of each literal."""
        self._highs.run()
        if self._highs.getModelStatus() != self._optimal:
            return None
        values = np.array(self._highs.getSolution().col_value)
        return np.column_stack([values, 1 - values]).ravel()

    def duals(self) -> Floats:
        """For each row, by how much the optimum would move with its limit."""
        return np.array(self._highs.getSolution().row_dual)

    def are_slack(self) -> Mask:
        """For each row, whether its slack is in the basis."""
        return np.array([row == self._basic for row in self._highs.getBasis().row_status], np.bool_)

    def ray(self) -> Floats:
        """A weight for each row, or nothing."""
        _, found, ray = self._highs.getDualRay()
        return np.asarray(ray) if found else np.zeros(0)

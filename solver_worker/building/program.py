"""Clauses and cliques as a linear program, which a solver process hands to HiGHS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Program:
    """Rows over variables between 0 and 1, in compressed sparse row form."""

    columns: int
    starts: Ints
    indices: Ints
    values: Floats
    lower: Floats
    upper: Floats

    @staticmethod
    def of(clauses: Rows, cliques: Rows) -> Program:
        rows = Rows.join([clauses, cliques])
        numbering = Numbering()
        columns = numbering.assign(np.abs(rows.literals)) - 1
        row_of = rows.row_of_each_literal()
        # A negative literal is 1 - x. Repeats of a variable in a row must be added up.
        constants = np.bincount(row_of[rows.literals < 0], minlength=len(rows))
        cells, cell_of = np.unique(row_of << 32 | columns, return_inverse=True)
        values = np.bincount(cell_of, np.sign(rows.literals), len(cells)).astype(np.float64)
        cells, values = cells[values != 0], values[values != 0]
        is_clause = np.arange(len(rows)) < len(clauses)
        return Program(
            numbering.count,
            np.searchsorted(cells >> 32, np.arange(len(rows) + 1)).astype(np.int32),
            cells.astype(np.int32),
            values,
            np.where(is_clause, 1.0 - constants, -np.inf),
            np.where(is_clause, np.inf, 1.0 - constants),
        )

    def dual_ray(self) -> Floats | None:
        """A weight for each row, if HiGHS finds the program infeasible."""
        import highspy

        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        # Presolve can find infeasibility without leaving a ray.
        options = {"output_flag": False, "presolve": "off", "threads": 1}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.addVars(self.columns, np.zeros(self.columns), np.ones(self.columns))
        matrix = (len(self.values), self.starts[:-1], self.indices, self.values)
        highs.addRows(len(self.lower), self.lower, self.upper, *matrix)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
            return None
        _, found, ray = highs.getDualRay()
        return np.abs(ray) if found else None

"""Refutation by counting.

Read each clause as "the sum of its literals is at least 1" and each clique as "at most 1". If
that linear program has no solution, some weighted sum of its rows is absurd, and an LP solver's
dual ray gives the weights. They are rounded to integers and checked in exact arithmetic, so
nothing rests on floating point.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import Certificate

Floats = NDArray[np.float64]

# Larger programs are not solved within any budget that is worth waiting for.
MAX_LITERALS = 5_000_000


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


def certificate_from(ray: Floats, clauses: Rows, cliques: Rows) -> Certificate | None:
    """The first rounding of the ray that passes the check, trying small weights first."""
    if not 0 < ray.max(initial=0) < np.inf:
        return None
    ray = ray / ray.max()
    smallest = ray[ray > 1e-6].min()
    for scale in (*(multiple / smallest for multiple in (1, 2, 6, 60)), 2**30):
        weights = np.rint(ray * scale).astype(np.int32)
        of_clauses, of_cliques = weights[: len(clauses)], weights[len(clauses) :]
        certificate = Certificate(
            clauses.select(of_clauses > 0),
            of_clauses[of_clauses > 0],
            cliques.select(of_cliques > 0),
            of_cliques[of_cliques > 0],
        )
        if refutes(certificate):
            return certificate
    return None


def refutes(certificate: Certificate) -> bool:
    """Whether every assignment makes the clauses' surplus less than the cliques' surplus.

    An assignment that satisfied all the rows would make the first at least 0, the second at most.
    """
    worth: Counter[int] = Counter()
    required = 0
    for sign, rows, weights in (
        (1, certificate.clauses, certificate.clause_weights),
        (-1, certificate.cliques, certificate.clique_weights),
    ):
        for row, weight in zip(rows, weights.tolist(), strict=True):
            if weight < 0:
                return False
            required += sign * weight
            for literal in row:
                worth[literal] += sign * weight
    variables = {abs(literal) for literal in worth}
    return sum(max(worth[variable], worth[-variable]) for variable in variables) < required

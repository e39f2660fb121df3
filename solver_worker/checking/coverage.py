"""Whether refuted cubes leave no assignment. It knows nothing of how they were made."""

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows


def gap_in(refuted: Rows, assumptions: Ints) -> str:
    """Empty if every assignment that meets the assumptions lies in a cube."""
    from pysat.solvers import Minisat22

    numbering = Numbering()
    clauses = Rows(refuted.sizes, -numbering.assign(refuted.literals))
    with Minisat22(bootstrap_with=list(clauses)) as solver:
        if solver.solve(numbering.assign(assumptions).tolist()):
            return f"the {len(refuted)} refuted cubes leave a part of the search out"
    return ""

"""Checks the bounds of a certificate: each is a declared one, or follows from its encoding."""

from collections import Counter
from collections.abc import Sequence

from amobus.formula.numbering import Numbering
from amobus.formula.rows import Rows, ints
from amobus.wire.messages import Certificate
from solver_worker.checking.original import Original

_CONFLICTS = 50_000


def flaw_in_bounds(original: Original, certificate: Certificate, encodings: Sequence[Rows]) -> str:
    """Or "". There is an encoding for each bound, which is empty if that was declared."""
    if len(encodings) != len(certificate.bounds):
        return "a count rests on a bound that it gives no reason for"
    declared = list(zip(map(Counter, original.bounds), original.limits.tolist(), strict=True))
    rows = zip(certificate.bounds, certificate.limits.tolist(), encodings, strict=True)
    for literals, limit, encoding in rows:
        counts = Counter(literals)
        is_declared = any(most <= limit and counts <= members for members, most in declared)
        if not (is_declared or implies_bound(encoding, literals, limit)):
            return "a count rests on a bound that the input does not imply"
    return ""


def implies_bound(clauses: Rows, literals: list[int], limit: int) -> bool:
    """Whether MiniSat soon finds that they leave no room for one more true literal."""
    from pysat.solvers import Minisat22

    numbering = Numbering()
    with Minisat22(bootstrap_with=list(clauses.map(numbering.assign))) as solver:
        # Row i has a variable for "at least j of the first i literals are true", for each j.
        row = list(range(numbering.fresh(limit + 2), numbering.count + 1))
        solver.append_formula([-variable] for variable in row[1:])
        for literal in numbering.assign(ints(literals)).tolist():
            above, row = row, list(range(numbering.fresh(limit + 2), numbering.count + 1))
            for j in range(1, limit + 2):
                solver.append_formula([[-row[j], above[j], literal], [-row[j], above[j - 1]]])
        solver.conf_budget(_CONFLICTS)
        return limit >= 0 and solver.solve_limited([row[-1]]) is False

"""Checks a refutation by counting: its rows against the input, and its sum in exact arithmetic."""

from collections import Counter
from collections.abc import Sequence

from amobus.formula.rows import Ints, Rows, joined
from amobus.wire.messages import Certificate
from solver_worker.checking.consequences import Minisat, RowChecker
from solver_worker.checking.original import Original, WrongAnswer

_CONFLICTS = 50_000


def check_certificate(
    original: Original, certificate: Certificate, core: Ints, encodings: Sequence[Rows] = ()
) -> None:
    """`encodings` are the clauses that its bounds follow from, where those were not declared."""
    RowChecker(original, core).check(
        Rows.join([certificate.clauses, *encodings]), certificate.cliques
    )
    if len(encodings) != len(certificate.bounds):
        raise WrongAnswer("a count rests on a bound that it gives no reason for")
    declared = [(Counter(members), most) for members, _, most in original.bounds.as_cardinalities()]
    rows = zip(certificate.bounds, certificate.limits.tolist(), encodings, strict=True)
    for literals, limit, encoding in rows:
        counts = Counter(literals)
        is_declared = any(most <= limit and counts <= members for members, most in declared)
        if not (is_declared or implies_bound(encoding, literals, limit)):
            raise WrongAnswer("a count rests on a bound that the input does not imply")
    if not refutes(certificate):
        raise WrongAnswer("the certificate's weights do not add up to a contradiction")


def implies_bound(clauses: Rows, literals: list[int], limit: int) -> bool:
    """Whether MiniSat soon finds that they leave no room for one more true literal."""
    solver = Minisat(clauses)
    numbering, pysat = solver.numbering, solver.pysat
    # Row i has a variable for "at least j of the first i literals are true", for each j.
    row = list(range(numbering.fresh(limit + 2), numbering.count + 1))
    pysat.append_formula([-variable] for variable in row[1:])
    for literal in solver.numbers(literals):
        above, row = row, list(range(numbering.fresh(limit + 2), numbering.count + 1))
        for j in range(1, limit + 2):
            pysat.append_formula([[-row[j], above[j], literal], [-row[j], above[j - 1]]])
    pysat.conf_budget(_CONFLICTS)
    return limit >= 0 and pysat.solve_limited([row[-1]]) is False


def refutes(certificate: Certificate) -> bool:
    return shortfall(certificate) > 0


def shortfall(certificate: Certificate) -> int:
    """By how much, at least, the clauses' surplus is less than the other rows' in any assignment.

    An assignment that satisfied all the rows would make the first at least 0, the second at most.
    """
    weights = (certificate.clause_weights, certificate.clique_weights, certificate.bound_weights)
    if (joined(weights) < 0).any():
        return 0
    worth, required = weighted_sum(certificate)
    return required - sum(max(worth[v], worth[-v]) for v in set(map(abs, worth)))


def weighted_sum(certificate: Certificate) -> tuple[Counter[int], int]:
    """The worth of each literal, and what the true ones must add up to at least."""
    worth: Counter[int] = Counter()
    required = 0
    for sign, rows, sums, weights in (
        (1, certificate.clauses, [1] * len(certificate.clauses), certificate.clause_weights),
        (-1, certificate.cliques, [1] * len(certificate.cliques), certificate.clique_weights),
        (-1, certificate.bounds, certificate.limits.tolist(), certificate.bound_weights),
    ):
        for row, total, weight in zip(rows, sums, weights.tolist(), strict=True):
            required += sign * weight * total
            for literal in row:
                worth[literal] += sign * weight
    return worth, required

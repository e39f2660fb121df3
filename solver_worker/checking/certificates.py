"""Checks a refutation by counting: its rows against the input, and its sum in exact arithmetic."""

from collections import Counter
from collections.abc import Sequence

from amobus.formula.rows import Ints, Rows, joined
from amobus.wire.messages import Certificate
from solver_worker.checking.bounds import flaw_in_bounds
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.checking.rows import RowChecker


def check_certificate(
    original: Original, certificate: Certificate, core: Ints, encodings: Sequence[Rows] = ()
) -> None:
    """`encodings` are the clauses that its bounds follow from, where those were not declared."""
    check_rows(original, Rows.join([certificate.clauses, *encodings]), certificate.cliques, core)
    if flaw := flaw_in_bounds(original, certificate, encodings):
        raise WrongAnswer(flaw)
    if not refutes(certificate):
        raise WrongAnswer("the certificate's weights do not add up to a contradiction")


def check_rows(original: Original, clauses: Rows, cliques: Rows, units: Ints) -> None:
    rows = RowChecker(original, units)
    rows.check_clauses(clauses)
    rows.check_cliques(cliques)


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

"""Checks a refutation by counting: its rows against the input, and its sum in exact arithmetic."""

from collections import Counter

import numpy as np

from amobus.formula.rows import Ints, Rows, joined, pair_keys
from amobus.wire.messages import Certificate
from solver_worker.checking.original import Original, WrongAnswer


def check_certificate(original: Original, certificate: Certificate, core: Ints) -> None:
    """It may use the literals of the core as unit clauses."""
    if not has_clauses(original, certificate.clauses, core):
        raise WrongAnswer("the certificate has a clause that is not in the input")
    if not implies_at_most_one(original, certificate.cliques):
        raise WrongAnswer("the certificate has a clique that the input does not imply")
    if not refutes(certificate):
        raise WrongAnswer("the certificate's weights do not add up to a contradiction")


def has_clauses(original: Original, clauses: Rows, units: Ints) -> bool:
    missing = set(map(tuple, clauses)) - {(unit,) for unit in units.tolist()}
    for rows in original.clauses:
        unused = rows.row_of_each_literal()[~np.isin(rows.literals, clauses.literals)]
        candidates = rows.select(np.bincount(unused, minlength=len(rows)) == 0)
        missing.difference_update(map(tuple, candidates))
    # A binary clause is stored as a mutex.
    binary = Rows.of(missing)
    return bool((binary.sizes == 2).all()) and _has_mutexes(original, -binary.literals)


def implies_at_most_one(original: Original, cliques: Rows) -> bool:
    """Whether each clique is a declared group, or has all its pairs among the mutexes."""
    groups = {tuple(sorted(group)) for rows in original.groups for group in rows}
    detected = Rows.of(row for row in cliques if tuple(sorted(row)) not in groups)
    return _has_mutexes(original, detected.pairs())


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


def _has_mutexes(original: Original, pairs: Ints) -> bool:
    if not len(pairs):
        return True
    known = np.sort(pair_keys(joined(batch.mutexes for batch in original.batches)))
    wanted = np.sort(pair_keys(pairs))
    # On millions of pairs, np.isin takes ten times as long.
    return bool((known.searchsorted(wanted, "left") < known.searchsorted(wanted, "right")).all())

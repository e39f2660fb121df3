"""Checks a refutation by counting: its rows against the input, and its sum in exact arithmetic."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from amobus.formula.rows import Ints, Rows, joined, pair_keys
from amobus.wire.messages import Certificate
from solver_worker.checking.bounds import flaw_in_bounds
from solver_worker.checking.consequences import Consequences
from solver_worker.checking.original import Original, WrongAnswer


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
    """Each must be in the input, or follow from it and the units by unit propagation."""
    consequences = Consequences(original, units)
    if not all(map(consequences.has_clause, _new_clauses(original, clauses, units))):
        raise WrongAnswer("a count rests on a clause that the input does not imply")
    if not consequences.has_mutexes(_new_pairs(original, cliques)):
        raise WrongAnswer("a count rests on a clique that the input does not imply")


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


def _new_clauses(original: Original, clauses: Rows, units: Ints) -> list[Sequence[int]]:
    missing = set(map(tuple, clauses)) - {(unit,) for unit in units.tolist()}
    for rows in original.clauses:
        candidates = rows.select(rows.all(np.isin(rows.literals, clauses.literals)))
        missing.difference_update(map(tuple, candidates))
    # A binary clause is stored as a mutex.
    binary = Rows.of(clause for clause in missing if len(clause) == 2)
    others = [clause for clause in missing if len(clause) != 2]
    return [*others, *Rows.uniform(-_new_mutexes(original, -binary.literals), 2)]


def _new_pairs(original: Original, cliques: Rows) -> Ints:
    """Those that are neither mutexes nor in a clique that lies within one declared group."""
    groups = [Counter(group) for rows in original.groups for group in rows]
    holding = defaultdict(list)
    for group in groups:
        for literal in group:
            holding[literal].append(group)
    detected = (c for c in cliques if c and not any(Counter(c) <= g for g in holding[c[0]]))
    return _new_mutexes(original, Rows.of(detected).pairs())


def _new_mutexes(original: Original, pairs: Ints) -> Ints:
    if not len(pairs):
        return pairs
    known = np.sort(pair_keys(joined(batch.mutexes for batch in original.batches)))
    wanted = np.sort(pair_keys(pairs))
    # On millions of pairs, np.isin takes ten times as long.
    new = known.searchsorted(wanted, "left") == known.searchsorted(wanted, "right")
    return np.asarray(wanted[new]).view(np.int32)

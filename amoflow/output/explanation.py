"""A refutation by counting, in one sentence and as JSON."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import Certificate
from solver_worker.checking.certificates import shortfall
from solver_worker.counting.pigeonholes import Pigeonholes, total_weight


def explanation(certificate: Certificate) -> str:
    if len(certificate.bounds):
        return _with_bounds(certificate)
    problem = Pigeonholes.of(certificate)
    if not all(row for row, _ in problem.clauses):
        return "unit propagation leaves a clause with no true literal"
    needed = total_weight(problem.clauses)
    allowed = total_weight(problem.cliques + problem.not_both) - total_weight(problem.either)
    limits = [_counted(len(problem.cliques), "clique")]
    if bounds := len(problem.either) + len(problem.not_both):
        limits.append(f"the bounds of {_counted(bounds, 'variable')}")
    sentence = _sentence([_counted(len(problem.clauses), "clause")], needed, limits, allowed)
    if any(weight > 1 for _, weight in problem.clauses + problem.cliques):
        sentence += ", counted with their weights"
    if problem.units:
        sentence += f", after propagation rules out {_counted(len(problem.units), 'literal')}"
    return sentence


def certificate_json(certificate: Certificate) -> dict[str, Any]:
    def weighted(rows: Rows, weights: Ints) -> list[dict[str, object]]:
        pairs = zip(rows, weights.tolist(), strict=True)
        return [{"literals": row, "weight": weight} for row, weight in pairs]

    bounds = weighted(certificate.bounds, certificate.bound_weights)
    limits = certificate.limits.tolist()
    return {
        "clauses": weighted(certificate.clauses, certificate.clause_weights),
        "cliques": weighted(certificate.cliques, certificate.clique_weights),
        "bounds": [{**row, "limit": limit} for row, limit in zip(bounds, limits, strict=True)],
    }


class _Row(NamedTuple):
    noun: str
    literals: list[int]
    limit: int  # On its true literals. A clause has their negations here.
    weight: int


def _with_bounds(certificate: Certificate) -> str:
    """A limit on negative literals is a demand: at least so many of their variables are true.

    A row with both signs, such as "a lecture needs a room", only passes a demand on.
    """
    rows = _oriented(_open_rows(certificate))
    needs = [row for row in rows if max(row.literals) < 0]
    limits = [row for row in rows if min(row.literals) > 0]
    needed = sum(row.weight * (len(row.literals) - row.limit) for row in needs)
    allowed = sum(row.weight * row.limit for row in limits)
    if not (needs and limits and 0 <= allowed == needed - shortfall(certificate)):
        count = len(certificate.clauses) + len(certificate.cliques) + len(certificate.bounds)
        return f"no assignment meets a weighted sum of {_counted(count, 'constraint')}"

    def named(side: list[_Row]) -> list[str]:
        return [_counted(count, noun) for noun, count in Counter(r.noun for r in side).items()]

    is_weighted = any(row.weight > 1 for row in needs + limits)
    sentence = _sentence(named(needs), needed, named(limits), allowed)
    return sentence + ", counted with their weights" * is_weighted


def _open_rows(certificate: Certificate) -> list[_Row]:
    """Without the literals that its unit clauses settle."""
    true = {row[0] for row in certificate.clauses if len(row) == 1}
    clauses = certificate.clauses.map(np.negative)
    cliques, rows = certificate.cliques, []
    for noun, given, limits, weights in (
        ("clause", clauses, clauses.sizes - 1, certificate.clause_weights),
        ("clique", cliques, np.ones_like(cliques.sizes), certificate.clique_weights),
        ("bound", certificate.bounds, certificate.limits, certificate.bound_weights),
    ):
        for row, limit, weight in zip(given, limits.tolist(), weights.tolist(), strict=True):
            if literals := [x for x in row if x not in true and -x not in true]:
                rows.append(_Row(noun, literals, limit - sum(x in true for x in row), weight))
    return rows


def _oriented(rows: list[_Row]) -> list[_Row]:
    """With the literals of its cliques positive, or else of its clauses, however they are named."""
    members = {x for r in rows if r.noun == "clique" and len(r.literals) > 2 for x in r.literals}
    members = members or {-x for row in rows if row.noun == "clause" for x in row.literals}
    flipped = {-x for x in members if x < 0} - members
    return [r._replace(literals=[-x if abs(x) in flipped else x for x in r.literals]) for r in rows]


def _sentence(needs: list[str], needed: int, limits: list[str], allowed: int) -> str:
    def with_verb(subjects: list[str], verb: str) -> str:
        is_one = len(subjects) == 1 and subjects[0].startswith("1 ")
        return f"{' and '.join(subjects)} {verb}{'s' * is_one}"

    wanted = _counted(needed, "true literal")
    return f"{with_verb(needs, 'need')} {wanted}; {with_verb(limits, 'allow')} {allowed:,}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

"""A refutation by counting, in one sentence."""

from collections import Counter
from dataclasses import replace

import numpy as np

from amobus.formula.rows import Rows
from amobus.wire.messages import Certificate
from solver_worker.checking.certificates import shortfall
from solver_worker.counting.pigeonholes import Pigeonholes, total_weight


def explanation(certificate: Certificate) -> str:
    if len(certificate.bounds):
        return _with_bounds(_oriented(certificate))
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


def _oriented(certificate: Certificate) -> Certificate:
    """With the literals of its cliques positive, however the input has named them."""
    members = certificate.cliques.select(certificate.cliques.sizes > 2).literals
    flipped = np.setdiff1d(-members[members < 0], members)

    def turned(rows: Rows) -> Rows:
        return rows.map(lambda x: np.where(np.isin(np.abs(x), flipped), -x, x))

    clauses, cliques = turned(certificate.clauses), turned(certificate.cliques)
    return replace(certificate, clauses=clauses, cliques=cliques, bounds=turned(certificate.bounds))


def _with_bounds(certificate: Certificate) -> str:
    """A bound on negative literals is a demand: at least so many of their variables are true.

    A row with both signs, such as "a lecture needs a room", only passes a demand on.
    """
    needs: Counter[str] = Counter()
    allows: Counter[str] = Counter()
    needed, weights = 0, []
    for row, weight in zip(certificate.clauses, certificate.clause_weights.tolist(), strict=True):
        if min(row, default=0) > 0:
            needs["clause"], needed = needs["clause"] + 1, needed + weight
            weights.append(weight)
    allows.update("clique" for row in certificate.cliques if min(row, default=0) > 0)
    limits, bound_weights = certificate.limits.tolist(), certificate.bound_weights.tolist()
    for row, limit, weight in zip(certificate.bounds, limits, bound_weights, strict=True):
        is_demand = max(row, default=0) < 0
        (needs if is_demand else allows)["bound"] += 1
        needed += is_demand * weight * (len(row) - limit)
    allowed = needed - shortfall(certificate)
    if not (needs and allows and allowed >= 0):
        rows = len(certificate.clauses) + len(certificate.cliques) + len(certificate.bounds)
        return f"no assignment meets a weighted sum of {_counted(rows, 'constraint')}"
    named = ([_counted(count, noun) for noun, count in side.items()] for side in (needs, allows))
    is_weighted = bool(max(weights + bound_weights) > 1)
    return (
        _sentence(next(named), needed, next(named), allowed)
        + ", counted with their weights" * is_weighted
    )


def _sentence(needs: list[str], needed: int, limits: list[str], allowed: int) -> str:
    def with_verb(subjects: list[str], verb: str) -> str:
        is_one = len(subjects) == 1 and subjects[0].startswith("1 ")
        return f"{' and '.join(subjects)} {verb}{'s' * is_one}"

    wanted = _counted(needed, "true literal")
    return f"{with_verb(needs, 'need')} {wanted}; {with_verb(limits, 'allow')} {allowed:,}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"

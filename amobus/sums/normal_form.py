"""Any linear constraint as limits on sums with positive weights."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from amobus.errors import InputError
from amobus.formula.limits import MAX_GROUP_LITERALS

_SIGNS = {"<=": (1,), ">=": (-1,), "==": (1, -1)}


class Sum(NamedTuple):
    """The weights of the true literals add up to `limit` at most."""

    literals: list[int]
    weights: list[int]
    limit: int

    @property
    def is_group(self) -> bool:
        """Once it is simplified: whether it enters as a declared at-most-one."""
        return self.limit == 1 and len(self.literals) <= MAX_GROUP_LITERALS


def as_sums(literals: list[int], weights: Sequence[int], relation: str, bound: int) -> list[Sum]:
    """One, or two for an equality. Weights may still be negative."""
    if relation not in _SIGNS:
        raise InputError(f"a relation is one of {', '.join(_SIGNS)}, and {relation!r} is not")
    return [Sum(literals, [sign * w for w in weights], sign * bound) for sign in _SIGNS[relation]]


def positive(terms: Iterable[tuple[int, int]]) -> tuple[dict[int, int], int]:
    """Pairs of a literal and a weight, as a positive weight for each variable and a constant."""
    signed: dict[int, int] = {}
    constant = 0
    for literal, weight in terms:
        if literal < 0:
            literal, weight, constant = -literal, -weight, constant + weight
        signed[literal] = signed.get(literal, 0) + weight
    constant += sum(weight for weight in signed.values() if weight < 0)
    return {v if w > 0 else -v: abs(w) for v, w in signed.items() if w}, constant


def simplified(given: Sum) -> tuple[list[list[int]], Sum | None]:
    """Clauses, and what is left of it. An at-most-one is left with the limit 1."""
    weights, constant = positive(zip(given.literals, given.weights, strict=True))
    if (limit := given.limit - constant) < 0:
        return [[]], None
    clauses = [[-literal] for literal, weight in weights.items() if weight > limit]
    literals = [literal for literal, weight in weights.items() if weight <= limit]
    kept = [weights[literal] for literal in literals]
    if (excess := sum(kept) - limit) <= 0:
        return clauses, None
    lightest, second = sorted(kept)[:2]
    if lightest >= excess:
        return [*clauses, [-literal for literal in literals]], None
    if lightest + second > limit:
        return clauses, Sum(literals, [1] * len(kept), 1)
    # One that is false makes up for the excess, however much more it weighs.
    kept = [min(weight, excess) for weight in kept]
    unit = math.gcd(*kept)
    return clauses, Sum(literals, [w // unit for w in kept], (sum(kept) - excess) // unit)

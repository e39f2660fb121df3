"""A sum of integers with whole factors, and a constant."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from amobus.formula.rows import Mask
from amoflow.cpmpy.integers import Integer

Term = tuple[Integer, int]


class Linear(NamedTuple):
    """Each integer is in one term at most, the oldest first."""

    terms: tuple[Term, ...] = ()
    constant: int = 0

    @staticmethod
    def sum(parts: Iterable[tuple[Linear, int]], constant: int = 0) -> Linear:
        """Of each part times its factor."""
        merged: dict[Integer, int] = {}
        for part, factor in parts:
            constant += factor * part.constant
            for integer, coefficient in part.terms:
                merged[integer] = merged.get(integer, 0) + factor * coefficient
        terms = sorted((term for term in merged.items() if term[1]), key=lambda term: term[0].age)
        return Linear(tuple(terms), constant)

    @staticmethod
    def of(integer: Integer) -> Linear:
        return Linear(((integer, 1),)) if integer.size > 1 else Linear((), integer.low)

    def times(self, factor: int, plus: int = 0) -> Linear:
        terms = tuple((integer, factor * coefficient) for integer, coefficient in self.terms)
        return Linear(terms if factor else (), factor * self.constant + plus)

    def minus(self, other: Linear, plus: int = 0) -> Linear:
        return Linear.sum([(self, 1), (other, -1)], plus)

    @property
    def low(self) -> int:
        return self.constant + sum(c * (x.low if c > 0 else x.high) for x, c in self.terms)

    @property
    def high(self) -> int:
        return self.constant + sum(c * (x.high if c > 0 else x.low) for x, c in self.terms)

    @property
    def size(self) -> int:
        """How many values it has at most."""
        step = math.gcd(*(coefficient for _, coefficient in self.terms)) or 1
        return min(
            (self.high - self.low) // step + 1, math.prod(x.size for x, _ in self.terms[:64])
        )

    @property
    def grid(self) -> int:
        return math.prod(sorted(integer.size for integer, _ in self.terms[:64])[:-1])

    def tree_size(self, most: int) -> int:
        """The pairs of values at the nodes of a balanced tree of additions, or more than `most`."""
        if (half := len(self.terms) // 2) == 0:
            return 0
        left, right = Linear(self.terms[:half]), Linear(self.terms[half:])
        size = left.size * right.size
        return size if size > most else size + left.tree_size(most) + right.tree_size(most)

    def value_in(self, is_true: Mask) -> int:
        return self.constant + sum(c * integer.value_in(is_true) for integer, c in self.terms)

    def spelling(self, value: int) -> list[int]:
        """The literals that are true if this, a variable, has the value."""
        found: list[int] = []
        rest = value - self.low
        for integer, factor in reversed(self.terms):  # Its bits, from the highest.
            above = max(0, min(rest // abs(factor), integer.high - integer.low))
            rest -= above * abs(factor)
            found += integer.spelling(integer.low + above if factor > 0 else integer.high - above)
        return found

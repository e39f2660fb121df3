"""Linear constraints over integers, and the integers that sums and products stand for.

Two terms are a band between their ladders, or mutexes between their values. Three are a grid if
that is small. Anything else is a weighted sum, which is encoded once its cliques are known.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from amobus.formula.rows import Ints, Wholes
from amoflow.cpmpy.formula import BOTH, FALSE, TRUE, Formula, Guard
from amoflow.cpmpy.integers import Image, Integer, exact
from amoflow.cpmpy.linear import Linear, Term

_LARGEST_GRID, _GRID_OF_MANY = 2**14, 2**6  # Of all terms but the largest: for three, and for more.
_LARGEST_TABLE, _LARGEST_SQUARED = 2**12, 2**7  # Pairs of factors, and values.
_LARGEST_BY_VALUE = 128  # Of two that are equal.
_LARGEST_TREE, _LARGEST_NAMED = 2**14, 2**16  # In pairs of values: for an equality, and at all.
_MOST_IN_COLUMNS, _HIGHEST_COLUMN = 2048, 128
_BIT = np.arange(2)


class Arithmetic:
    """A constraint compares a `Linear` with 0."""

    def __init__(self, formula: Formula, keeps_sums: bool) -> None:
        """If it `keeps_sums`, every equality is also there for a linear program to see."""
        self.formula, self._keeps_sums = formula, keeps_sums
        self._made: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def bit(self, literal: int) -> Linear:
        if abs(literal) == TRUE:
            return Linear((), int(literal == TRUE))
        integer = self.once(abs(literal), lambda: Integer(self.formula, _BIT, abs(literal)))
        return Linear(((integer, 1),)) if literal > 0 else Linear(((integer, -1),), 1)

    def in_bits(self, low: int, high: int) -> Linear:
        """A new number, whose range is too large for a literal for each value."""
        bits = self.formula.fresh((high - low).bit_length()).tolist()
        number = Linear.sum(((self.bit(x), 2**place) for place, x in enumerate(bits)), low)
        self.at_most(number.times(1, -high))
        return number

    def integer(self, linear: Linear) -> Integer:
        """For one that `is_small`."""
        integer: Integer = self.once(linear, lambda: self._integer(linear))
        return integer

    def literal(self, linear: Linear, relation: str, sense: int = BOTH) -> int:
        """For `<=` or `==`."""
        if linear.low > 0 or (linear.high <= 0 and relation == "<=") or not linear.terms:
            return TRUE if linear.low <= 0 and (relation == "<=" or not linear.high) else FALSE
        (integer, factor), constant = linear.terms[0], linear.constant
        if len(linear.terms) == 1 and relation == "==":
            return FALSE if constant % factor else integer.equals(-constant // factor)
        if len(linear.terms) == 1 and factor > 0:
            return -integer.at_least(-constant // factor + 1)
        if len(linear.terms) == 1:
            return integer.at_least(-(constant // factor))
        if factor < 0:  # So that it shares a name with its negation or its mirror image.
            if relation == "==":
                return self.literal(linear.times(-1), relation, sense)
            return -self.literal(linear.times(-1, 1), relation, -sense)
        define = functools.partial(self.require, linear, relation)
        return self.formula.name((linear, relation), sense, define)

    def require(self, linear: Linear, relation: str, holds: bool, guard: Guard = ()) -> None:
        if len(linear.terms) < 2:
            self.formula.require(*guard, self.literal(linear, relation) * (1 if holds else -1))
        elif relation == "<=":
            self.at_most(linear if holds else linear.times(-1, 1), guard)
        elif holds:
            self._equal(linear, guard)
        else:
            self._differ(linear, guard)

    def at_most(self, linear: Linear, guard: Guard = ()) -> None:
        if linear.high <= 0:
            return
        count, has_many_values = len(linear.terms), any(x.size > 2 for x, _ in linear.terms)
        most = _LARGEST_GRID if count == 3 else _GRID_OF_MANY
        if linear.low > 0:
            self.formula.require(*guard)
        elif count <= 2 or (has_many_values and linear.grid <= most):
            self._on_ladders(linear, guard)
        else:
            self.formula.at_most(weighted(linear), -linear.low, guard)

    def product(self, left: Linear, right: Linear) -> Linear:
        if not (left.terms and right.terms):
            return left.times(right.constant) if left.terms else right.times(left.constant)
        if left == right and left.size <= _LARGEST_SQUARED:
            return Linear.of(Image(base := self.integer(left), base.values**2))
        parts = [(self._product(x, y), a * b) for x, a in left.terms for y, b in right.terms]
        parts += [(left, right.constant), (right, left.constant)]
        return Linear.sum(parts, -left.constant * right.constant)

    def _product(self, x: Integer, y: Integer) -> Linear:
        x, y = sorted((x, y), key=lambda integer: (integer.size, integer.age))
        product: Linear = self.once((x, y, "*"), lambda: self._multiply(x, y))
        return product

    def _multiply(self, x: Integer, y: Integer) -> Linear:
        """x has no more values than y."""
        if x is y:
            return Linear.of(Image(x, x.values**2))
        if x.size == y.size == 2 and x.low == y.low == 0:
            both = self.formula.all_of([x.at_least(x.high), y.at_least(y.high)])
            return self.bit(both).times(x.high * y.high)
        if x.size == 2 or x.size * y.size <= _LARGEST_TABLE:
            return Linear.of(self._tabulated(x, y, np.multiply.outer(x.values, y.values)))
        return self.product(self._binary(x), self._binary(y))

    def _binary(self, integer: Integer) -> Linear:
        above, places = integer.values - integer.low, (integer.high - integer.low).bit_length()
        bits = ((self._image(integer, above >> k & 1), 2**k) for k in range(places))
        return Linear.sum(bits, integer.low)

    def _tabulated(self, x: Integer, y: Integer, table: Wholes) -> Integer:
        result = Integer(self.formula, np.unique(table))
        self.formula.require_each(-x.choice[:, None], -y.choice, result.equals_each(table))
        return result

    def _integer(self, linear: Linear) -> Integer:
        if not linear.terms:
            return Integer(self.formula, np.array([linear.constant], object))
        if linear == Linear.of(first := linear.terms[0][0]):
            return first
        if len(linear.terms) == 1:
            return Image(first, _values(linear.terms[0], linear.constant))
        if linear.constant:
            return self.integer(
                Linear.of(self.integer(linear._replace(constant=0))).times(1, linear.constant)
            )
        if len(linear.terms) > 2:
            return self.integer(self._halved(linear))
        total = Integer(self.formula, np.unique(np.add.outer(*map(_values, linear.terms))))
        for sign in (1, -1):
            self.at_most(linear.minus(Linear.of(total)).times(sign))
        return total

    def _halved(self, linear: Linear) -> Linear:
        half = len(linear.terms) // 2
        halves = (self.integer(Linear(part)) for part in (linear.terms[:half], linear.terms[half:]))
        return Linear.sum(((Linear.of(half), 1) for half in halves), linear.constant)

    def _equal(self, linear: Linear, guard: Guard) -> None:
        """Two limits propagate little of an equality, so a long one gets its partial sums."""
        count, largest = len(linear.terms), max(integer.size for integer, _ in linear.terms)
        if count == 2 and largest <= _LARGEST_BY_VALUE:
            self._on_values(linear, 0, 1, guard)
            self._on_values(linear, 1, 1, guard)
            return
        is_one_of = largest == 2 and min(-linear.low, linear.high) <= 1
        is_plain = is_one_of or count == 2 or (count == 3 and linear.grid <= _LARGEST_GRID)
        if not is_plain and count > 3 and linear.tree_size(_LARGEST_TREE) <= _LARGEST_TREE:
            self.require(self._halved(linear), "==", True, guard)
        elif not is_plain:
            is_plain = count > _MOST_IN_COLUMNS or not self._in_columns(linear, guard)
        if is_plain or self._keeps_sums:
            self.at_most(linear, guard)
            self.at_most(linear.times(-1), guard)

    def _in_columns(self, linear: Linear, guard: Guard) -> bool:
        """Long addition: each column of bits and its carry leave a bit of the constant."""
        parts = [(term[0], (values := _values(term)) - values.min()) for term in linear.terms]
        places = range(max(int(above.max()) for _, above in parts).bit_length())
        columns = [
            Linear.sum((self._image(x, above >> k & 1), 1) for x, above in parts) for k in places
        ]
        if any(column.size > _HIGHEST_COLUMN for column in columns):
            return False
        wanted, carry = -linear.low, Linear()
        for column in columns:
            total = self.integer(Linear.sum([(Linear.of(self.integer(column)), 1), (carry, 1)]))
            self.formula.require_each(*guard, -total.choice[total.values % 2 != wanted % 2])
            wanted, carry = wanted >> 1, Linear.of(Image(total, total.values >> 1))
        self.require(carry.times(1, -wanted), "==", True, guard)
        return True

    def _image(self, source: Integer, images: Wholes) -> Linear:
        """The images are bits."""
        if not (bits := images.astype(np.int8)).any():
            return Linear()
        key = (source, bits.tobytes())
        image: Linear = self.once(key, lambda: Linear.of(Image(source, bits)))
        return image

    def _differ(self, linear: Linear, guard: Guard) -> None:
        if len(linear.terms) == 2 or linear.grid <= _GRID_OF_MANY:
            largest = max(range(len(linear.terms)), key=lambda place: linear.terms[place][0].size)
            self._on_values(linear, largest, -1, guard)
        else:
            sides = (self.literal(linear.times(sign, 1), "<=", 1) for sign in (1, -1))
            self.formula.require(*guard, *sides)

    def _on_values(self, linear: Linear, place: int, sign: int, guard: Guard) -> None:
        """For any values of the other terms, this one makes the sum 0, or does not."""
        (integer, factor), others = (
            linear.terms[place],
            linear.terms[:place] + linear.terms[place + 1 :],
        )
        rest = _spread([_values(term) for term in others], linear.constant)
        rest = rest if abs(factor) < 2**31 else rest.astype(object)
        wanted = np.where(rest % factor == 0, integer.equals_each(-rest // factor), FALSE)
        self.formula.require_each(*guard, *np.ix_(*(-x.choice for x, _ in others)), sign * wanted)

    def _on_ladders(self, linear: Linear, guard: Guard) -> None:
        """If the other terms reach some values, the largest stays below what is left."""
        *others, (values, ladder) = map(
            _rising, sorted(linear.terms, key=lambda term: term[0].size)
        )
        rest = _spread([values for values, _ in others], linear.constant)
        too_high = np.asarray(values.searchsorted(-rest, "right"))
        # The clause for a lower value subsumes one that forbids no more.
        is_needed = too_high < len(values)
        for axis in range(len(others)):
            is_needed &= np.diff(too_high, axis=axis, prepend=-1) != 0
        places = np.nonzero(is_needed) if others else ()
        reached = (-rungs[at] for (_, rungs), at in zip(others, places, strict=True))
        self.formula.require_each(*guard, *reached, -ladder[too_high[is_needed]])


def is_small(linear: Linear) -> bool:
    """Enough to be an integer of its own."""
    return linear.tree_size(_LARGEST_NAMED) <= _LARGEST_NAMED


def weighted(linear: Linear, on_ladders: bool = False) -> list[tuple[int, int]]:
    """Positive weights and literals that add up to what it has above its least."""
    found: list[tuple[int, int]] = []
    for term in linear.terms:
        integer, factor = term
        if integer.size == 2:
            literal = integer.at_least(integer.high)
            found.append(
                (abs(factor) * (integer.high - integer.low), literal if factor > 0 else -literal)
            )
        elif integer.has_choice and not (integer.has_ladder or on_ladders):
            above = (values := _values(term)) - values.min()
            found += zip(above[above > 0].tolist(), integer.choice[above > 0].tolist(), strict=True)
        else:
            values, ladder = _rising(term)
            found += zip(np.diff(values).tolist(), ladder[1:-1].tolist(), strict=True)
    return found


def _values(term: Term, constant: int = 0) -> Wholes:
    return _spread([exact(term[0].values, term[1])], constant)


def _rising(term: Term) -> tuple[Wholes, Ints]:
    """Its values, and a ladder for those."""
    way = 1 if term[1] > 0 else -1
    return _values(term)[::way], way * term[0].ladder[::way]


def _spread(axes: list[Wholes], constant: int) -> Wholes:
    """The sum for each way of taking a value from each."""
    start = np.array(constant, np.int64 if abs(constant) < 2**31 else object)
    return functools.reduce(np.add.outer, axes, start)

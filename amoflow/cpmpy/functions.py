"""The functions that keep their arguments' values in sight. CPMpy decomposes the others."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from cpmpy.expressions.core import Comparison, Expression, Operator
from cpmpy.expressions.globalfunctions import Abs, Element

from amobus.formula.rows import Wholes
from amoflow.cpmpy.arithmetic import is_small
from amoflow.cpmpy.formula import Guard
from amoflow.cpmpy.integers import Image, Integer
from amoflow.cpmpy.linear import Linear

if TYPE_CHECKING:
    from amoflow.cpmpy.encoding import Encoding

SUPPORTED = frozenset({"mul", "pow", "abs", "div", "mod", "element"})


def value_of(encoding: Encoding, function: Any) -> Linear:
    """It is defined in every solution, though an operand may list values that none has."""
    name, arguments = function.name, function.args
    if name == "element":
        arguments = [arguments[1], *arguments[0]]
    operands = tuple(map(encoding.linear, arguments))
    value: Linear = encoding.once((name, operands), lambda: _value(encoding, function, operands))
    return value


def unfolded(condition: Any) -> Any:
    """A distance that is compared with a constant is two differences, and so two bands."""
    if not (isinstance(condition, Comparison) and isinstance(condition.args[0], Abs)):
        return condition
    name, (distance, constant) = condition.name, condition.args
    if isinstance(constant, Expression) or constant < 0:
        return condition
    sides = [Comparison(name, side, constant) for side in (distance.args[0], -distance.args[0])]
    return Operator("or" if name in (">", ">=", "==") else "and", sides)


def post_on_element(encoding: Encoding, comparison: Any, holds: bool, guard: Guard) -> bool:
    """Compared with a constant, an element needs no integer of its own. False for any other."""
    element, constant = comparison.args
    if not isinstance(element, Element) or isinstance(constant, Expression):
        return False
    if not is_small(index := encoding.linear(element.args[1])):
        return False
    for place, is_chosen in _cases(encoding.integer(index), len(element.args[0])):
        case = Comparison(comparison.name, element.args[0][place], constant)
        encoding.post(case, holds, (*guard, -is_chosen))
    return True


def _value(encoding: Encoding, function: Any, operands: tuple[Linear, ...]) -> Linear:
    name, (first, *others) = function.name, operands
    if name == "mul":
        return encoding.product(*operands)
    if name == "abs" and (first.low >= 0 or first.high <= 0):
        return first if first.low >= 0 else first.times(-1)
    if is_small(first) and not any(other.terms for other in others):
        source = encoding.integer(first)
        constants = [other.constant for other in others]
        return Linear.of(Image(source, _applied(name, source.values.astype(object), constants)))
    if name == "pow":
        return functools.reduce(encoding.product, [first] * others[0].constant, Linear((), 1))
    if name == "element" and is_small(first) and all(map(is_small, others)):
        return _element(encoding, encoding.integer(first), others)
    value, definitions = function.decompose()
    encoding.add(definitions)
    return encoding.linear(value)


def _applied(name: str, values: Wholes, constants: list[int]) -> Wholes:
    if name == "element":
        return np.array(constants, object)[values.clip(0, len(constants) - 1).astype(np.int64)]
    if name in ("abs", "pow"):
        return values ** constants[0] if constants else abs(values)
    quotients = abs(values) // (abs(constants[0]) or 1) * np.where(values * constants[0] < 0, -1, 1)
    result: Wholes = quotients if name == "div" else values - quotients * constants[0]
    return result


def _element(encoding: Encoding, index: Integer, entries: list[Linear]) -> Linear:
    cases = [
        (encoding.integer(entries[k]), is_chosen) for k, is_chosen in _cases(index, len(entries))
    ]
    if not cases:
        return Linear()
    values = np.unique(np.concatenate([entry.values for entry, _ in cases]))
    result = Linear.of(Integer(encoding.formula, values))
    for entry, is_chosen in cases:
        encoding.require(result.minus(Linear.of(entry)), "==", True, (-is_chosen,))
    return result


def _cases(index: Integer, length: int) -> list[tuple[int, int]]:
    pairs = zip(index.values.tolist(), index.choice.tolist(), strict=True)
    return [(place, is_chosen) for place, is_chosen in pairs if 0 <= place < length]

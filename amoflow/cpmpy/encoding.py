"""A model as a formula. A condition is defined only in the direction in which it is used."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import Comparison, Expression
from cpmpy.expressions.globalconstraints import DirectConstraint
from cpmpy.expressions.variables import NegBoolView, _NumVarImpl

from amoflow.cpmpy import functions, global_constraints
from amoflow.cpmpy.arithmetic import Arithmetic
from amoflow.cpmpy.domains import RELATIONS, Domains, summands, whole
from amoflow.cpmpy.formula import BOTH, FALSE, IMPLIES, TRUE, Formula, Guard
from amoflow.cpmpy.integers import Integer
from amoflow.cpmpy.linear import Linear
from amoflow.cpmpy.transforming import transformed


class Encoding(Arithmetic):
    def __init__(
        self,
        formula: Formula,
        domains: Domains,
        step: int,
        in_bits: Callable[[str, int], bool],
        keeps_sums: bool,
    ) -> None:
        """With a `step`, large ranges keep only every so many values, and models may be lost."""
        super().__init__(formula, keeps_sums)
        self.posted = 0  # Of the model's constraints.
        self._domains, self._step, self._is_in_bits = domains, step, in_bits
        self._variables: dict[str, Linear] = {}
        if domains.is_empty:
            formula.require()

    def add(self, constraints: Any) -> None:
        """They are transformed first."""
        for constraint in transformed(constraints):
            self.post(constraint)

    def post(self, condition: Any, holds: bool = True, guard: Guard = ()) -> None:
        if TRUE in guard:
            return
        name = _operator(condition := functions.unfolded(condition))
        if name == "not":
            self.post(condition.args[0], not holds, guard)
        elif name in ("and", "or", "->"):
            parts = _operands(condition, holds)
            if (name == "and") == holds:
                for part in parts:
                    self.post(*part, guard)
            else:
                self._post_any(parts, guard)
        elif isinstance(condition, Comparison):
            self._post_comparison(condition, holds, guard)
        elif name in global_constraints.ENCODERS and holds and not guard:
            global_constraints.ENCODERS[name](self, condition)
        elif isinstance(condition, DirectConstraint) and holds and not guard:
            condition.callSolver(self, self.formula)
        else:
            self.formula.require(*guard, self._signed(condition, holds, IMPLIES))

    def truth(self, condition: Any, sense: int = BOTH) -> int:
        """A literal for it."""
        if isinstance(condition, NegBoolView):
            return -self.truth(condition._bv)
        if isinstance(condition, _NumVarImpl):
            return self.literal(self.variable(condition).times(-1, 1), "<=")
        if not (name := _operator(condition := functions.unfolded(condition))):
            return TRUE if whole(condition) else FALSE
        if name == "not":
            return -self.truth(condition.args[0], -sense)
        if name in ("and", "or", "->"):
            gate = self.formula.all_of if name == "and" else self.formula.any_of
            return gate([self._signed(*part, sense) for part in _operands(condition, True)], sense)
        if not isinstance(condition, Comparison):
            raise NotSupportedError(f"amoflow cannot encode {condition} there")
        _, _, relation, holds = RELATIONS[name]
        literal = self.literal(
            self._difference(condition, sense), relation, sense if holds else -sense
        )
        return literal if holds else -literal

    def linear(self, expression: Any, sense: int = BOTH) -> Linear:
        """With the sense IMPLIES it may fall short of the expression, and with FOLLOWS pass it."""
        return self._sum(summands(expression), sense)

    def variable(self, variable: Any) -> Linear:
        if (known := self._variables.get(variable.name)) is None:
            known = self._variables[variable.name] = self._new(variable)
        return known

    def solver_var(self, given: Any) -> Any:
        """For a DirectConstraint, as is the next."""
        return self.truth(given) if isinstance(given, Expression) else given

    def solver_vars(self, given: Iterable[Any]) -> list[Any]:
        return [
            self.solver_vars(x) if isinstance(x, list | tuple | np.ndarray) else self.solver_var(x)
            for x in given
        ]

    def _new(self, variable: Any) -> Linear:
        low, high = self._domains.range_of(variable)
        if view := self._domains.views.get(variable.name):
            linear = self.variable(view.variable).times(view.sign, view.shift)
            self.at_most(linear.times(1, -high))
            self.at_most(linear.times(-1, low))
            return linear
        holes = self._domains.holes.get(variable.name, ())
        if (low, high) == (0, 1) and not holes:
            return self.bit(self.formula.new_variables(1)[0])
        step = self._step if high - low > 8 * self._step else 1
        if self._is_in_bits(variable.name, (high - low) // step):
            return self.in_bits(low, high)
        values = [value for value in range(low, high + 1, step) if value not in holes] or [low]
        return Linear.of(Integer(self.formula, np.array(values, object)))

    def _sum(self, parts: Iterable[tuple[Any, int]], sense: int, constant: int = 0) -> Linear:
        terms = []
        for part, factor in parts:
            if part is None:
                constant += factor
            elif isinstance(part, _NumVarImpl) and not isinstance(part, NegBoolView):
                terms.append((self.variable(part), factor))
            elif part.is_bool():
                terms.append((self.bit(self.truth(part, sense if factor > 0 else -sense)), factor))
            else:
                terms.append((functions.value_of(self, part), factor))
        return Linear.sum(terms, constant)

    def _difference(self, comparison: Any, sense: int) -> Linear:
        sign, shift, relation, _ = RELATIONS[comparison.name]
        left, right = comparison.args
        parts = [*summands(left, sign), *summands(right, -sign)]
        return self._sum(parts, -sense if relation == "<=" else BOTH, shift)

    def _post_comparison(self, comparison: Any, holds: bool, guard: Guard) -> None:
        _, _, relation, is_plain = RELATIONS[comparison.name]
        if not functions.post_on_element(self, comparison, holds, guard):
            difference = self._difference(comparison, 1 if holds else -1)
            self.require(difference, relation, holds == is_plain, guard)

    def _post_any(self, parts: list[tuple[Any, bool]], guard: Guard) -> None:
        """The last part needs no literal of its own, if its clauses stay short without."""
        *others, last = sorted(parts, key=lambda part: _has_clauses(part[0]))
        literals = {*guard, *(self._signed(*part, IMPLIES) for part in others)} - {FALSE}
        if len(literals) <= 1:
            self.post(*last, tuple(literals))
        elif TRUE not in literals:
            self.formula.require(*literals, self._signed(*last, IMPLIES))

    def _signed(self, condition: Any, holds: bool, sense: int) -> int:
        return self.truth(condition, sense) if holds else -self.truth(condition, -sense)


def _operator(condition: Any) -> str:
    """Nothing for a variable, whose name may be anything, or for a constant."""
    is_compound = isinstance(condition, Expression) and not isinstance(condition, _NumVarImpl)
    return condition.name if is_compound and condition.name != "boolval" else ""


def _operands(condition: Any, holds: bool) -> list[tuple[Any, bool]]:
    signs = (not holds, holds) if condition.name == "->" else [holds] * len(condition.args)
    return [*zip(condition.args, signs, strict=True)]


def _has_clauses(condition: Any) -> bool:
    if isinstance(condition, Comparison):
        return (
            all(isinstance(side, Expression) for side in condition.args) or condition.has_subexpr()
        )
    return bool(_operator(condition))

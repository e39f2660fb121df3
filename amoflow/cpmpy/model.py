"""The constraints so far, and their encodings: one that lasts, and any for a single search."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from cpmpy.expressions.core import Comparison
from cpmpy.transformations.get_variables import get_variables

from amobus.errors import InputError, TimedOut
from amoflow.cpmpy.domains import Domains
from amoflow.cpmpy.encoding import Encoding
from amoflow.cpmpy.formula import Formula

_FEWEST_BITS, _MOST_BITS = 8, 14  # Of the widest range whose values have a literal each.
_MOST_USES = 2**25  # Of those literals, roughly. Each is about half a clause.
_MOST_IN_SUM = 2**15  # In a sum, each takes many.
_FOR_DESCENT = "minisat22"  # On schedules it takes about three quarters of Glucose's time.


class Model:
    def __init__(self) -> None:
        self.constraints: list[Any] = []  # Transformed.
        self.is_exposed = False  # The program may have added to the lasting formula itself.
        self._options: dict[str, Any] = {}
        self._lasting: Encoding | None = None

    def configure(self, options: dict[str, Any]) -> None:
        """Those of a `Solver`. After a change, the lasting formula is made anew."""
        if options.get("job") is not None:
            raise InputError("a CPMpy model numbers its variables for itself, and so takes no job")
        if self._options | options != self._options:
            if self.is_exposed:
                raise InputError("options cannot change once `native_model` has been taken")
            self._options, self._lasting = self._options | options, None

    def lasting(self, deadline: float = math.inf) -> Encoding:
        self._lasting = self._lasting or self._empty(
            self._options, Domains(self.constraints), 1, False
        )
        return self._caught_up(self._lasting, deadline)

    def encoded(
        self, domains: Domains, deadline: float, step: int, keeps_sums: bool = False
    ) -> Encoding:
        options = self._options | {"name": self._options.get("name") or _FOR_DESCENT}
        return self._caught_up(self._empty(options, domains, step, keeps_sums), deadline)

    def _empty(
        self, options: dict[str, Any], domains: Domains, step: int, keeps_sums: bool
    ) -> Encoding:
        formula, in_bits = Formula(**options), self._in_bits(domains, step)
        return Encoding(formula, domains, step, in_bits, keeps_sums)

    def _caught_up(self, encoding: Encoding, deadline: float) -> Encoding:
        while encoding.posted < len(self.constraints):
            if time.monotonic() >= deadline:
                raise TimedOut
            encoding.post(self.constraints[encoding.posted])
            encoding.posted += 1
        return encoding

    def _in_bits(self, domains: Domains, step: int) -> Callable[[str, int], bool]:
        """By a variable's name and width. Bits propagate less, and take far fewer clauses."""
        uses, in_long_sums = Counter[int](), set[str]()  # The first is by the bits of a range.
        has_wide = any(
            (high - low) // step >> _FEWEST_BITS for low, high in domains.ranges.values()
        )
        for constraint in self.constraints if has_wide else ():
            variables = get_variables(constraint)
            widths = [(high - low) // step for low, high in map(domains.range_of, variables)]
            if (
                len(widths) > 3
                and sum(widths) > _MOST_IN_SUM
                and isinstance(constraint, Comparison)
            ):
                in_long_sums.update(domains.views.get(v.name, [v])[0].name for v in variables)
            elif len(widths) > 1:
                for width in widths:
                    uses[width.bit_length()] += width
        sizes = range(_FEWEST_BITS + 1, _MOST_BITS + 1)
        fit = [size for size in sizes if sum(uses[b] for b in sizes if b <= size) <= _MOST_USES]
        most = max(fit, default=_FEWEST_BITS)
        return lambda name, width: (
            width.bit_length() > (_FEWEST_BITS if name in in_long_sums else most)
        )

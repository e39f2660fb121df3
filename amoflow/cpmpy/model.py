"""The constraints so far, and their encodings: one that lasts, and any for a single search."""

import math
import time
from collections import Counter
from typing import Any

from cpmpy.transformations.get_variables import get_variables

from amobus.errors import TimedOut
from amoflow.cpmpy.domains import Domains
from amoflow.cpmpy.encoding import Encoding
from amoflow.cpmpy.formula import Formula

_FEWEST_BITS, _MOST_BITS = 8, 14  # Of the widest range whose values have a literal each.
_MOST_USES = 2**25  # Of those literals, roughly. Each is about half a clause.


class Model:
    def __init__(self, options: dict[str, Any]) -> None:
        self.constraints: list[Any] = []  # Transformed.
        self.is_exposed = False  # The program may have added to the lasting formula itself.
        self._options = options
        self._lasting: Encoding | None = None

    def lasting(self, deadline: float = math.inf) -> Encoding:
        self._lasting = self._lasting or self._empty(Domains(self.constraints), 1, False)
        return self._caught_up(self._lasting, deadline)

    def encoded(
        self, domains: Domains, deadline: float, step: int, keeps_sums: bool = False
    ) -> Encoding:
        return self._caught_up(self._empty(domains, step, keeps_sums), deadline)

    def _empty(self, domains: Domains, step: int, keeps_sums: bool) -> Encoding:
        formula, most = Formula(**self._options), self._most_values(domains, step)
        return Encoding(formula, domains, step, most, keeps_sums)

    def _caught_up(self, encoding: Encoding, deadline: float) -> Encoding:
        while encoding.posted < len(self.constraints):
            if time.monotonic() >= deadline:
                raise TimedOut
            encoding.post(self.constraints[encoding.posted])
            encoding.posted += 1
        return encoding

    def _most_values(self, domains: Domains, step: int) -> int:
        """Wider ranges are written in bits, which propagate less and take far fewer clauses."""
        uses = Counter[int]()  # By the bits of a range.
        if any((high - low) // step >> _FEWEST_BITS for low, high in domains.ranges.values()):
            for variables in map(get_variables, self.constraints):
                for low, high in map(domains.range_of, variables if len(variables) > 1 else ()):
                    uses[((high - low) // step).bit_length()] += (high - low) // step
        widths = range(_FEWEST_BITS + 1, _MOST_BITS + 1)
        fit = [w for w in widths if sum(uses[bits] for bits in widths if bits <= w) <= _MOST_USES]
        return 1 << max(fit, default=_FEWEST_BITS)

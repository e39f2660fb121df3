"""Learnt clauses between one solver's numbers and those in which they travel.

A clause holds for a solver whose input is the same or later. An auxiliary variable means the same
only under the same layout, and any that a solver makes up means nothing outside it.
"""

import hashlib

import numpy as np

from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import LearntClauses


class SharedNumbers:
    def __init__(self, variables: Ints, last_variable: int, layout: str, entries: int) -> None:
        """`variables` has the input's variable for each of the solver's, or 0 for an auxiliary one.

        `layout` is a digest of the clauses that hold those, and `entries` the size of the input.
        """
        self._last, self._entries = last_variable, entries
        self._auxiliaries = np.flatnonzero(variables == 0)[1:].astype(np.int32)
        # Solvers that agree in this can exchange clauses in their own numbers.
        self.identity = layout, hashlib.blake2b(variables.tobytes()).digest()
        if not layout or last_variable + len(self._auxiliaries) > MAX_VARIABLE:
            self._auxiliaries = self._auxiliaries[:0]  # They stay with the solver.
        self.layout = layout if len(self._auxiliaries) else ""
        self._outward = np.append(variables, np.int32(0))  # The 0 is for all higher numbers.
        self._outward[self._auxiliaries] = last_variable + 1 + np.arange(len(self._auxiliaries))
        self._inputs = Numbering.ascending([variables[variables > 0]])
        order = np.flatnonzero(variables > 0)
        self._inward = np.append(0, order[np.argsort(variables[order])]).astype(np.int32)

    def outward(self, clauses: Rows, sender: str = "") -> LearntClauses:
        names = self._outward.take(np.abs(clauses.literals), mode="clip")
        return LearntClauses(
            _renamed(clauses, names), self._entries, self._last, self.layout, sender
        )

    def inward(self, batch: LearntClauses) -> Rows:
        """Those of its clauses that follow from this solver's formula."""
        if batch.entries > self._entries:
            return Rows()
        variables = np.abs(batch.clauses.literals)
        names, is_input = np.zeros_like(variables), variables <= batch.variables
        names[is_input] = self._inward[self._inputs.find(variables[is_input])]
        if self.layout and batch.layout == self.layout:
            places = variables - batch.variables - 1
            is_known = ~is_input & (places < len(self._auxiliaries))
            names[is_known] = self._auxiliaries[places[is_known]]
        return _renamed(batch.clauses, names)


def _renamed(clauses: Rows, names: Ints) -> Rows:
    """Without the clauses in which a variable has the name 0."""
    renamed = Rows(clauses.sizes, names * np.sign(clauses.literals))
    return renamed if names.all() else renamed.select(renamed.all(names > 0))

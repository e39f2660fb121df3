"""A solver's proof, as one against the original input and in the user's numbers."""

import os
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from amobus.formula.limits import within_limit
from amobus.formula.rows import Ints, renamed
from solver_worker.building.assembly import Auxiliaries, Reencoding
from solver_worker.building.derivation import derivation
from solver_worker.solvers.interface import SatSolver

_BYTES_PER_READ = 2**20


class Proof:
    def __init__(
        self,
        solver: SatSolver,
        variables: Ints,
        last_variable: int,
        substituted: tuple[Reencoding, Auxiliaries] | None,
    ) -> None:
        """`variables` has the input's variable for each of the solver's, or 0."""
        self._solver, self._substituted = solver, substituted
        self._place, self._added = 0, Counter[int]()  # In the file, and among the lemmas.
        self._users = users = variables.copy()
        auxiliaries = np.flatnonzero(users == 0)[1:]
        self._shift = within_limit(last_variable + len(auxiliaries)) - (len(users) - 1)
        users[auxiliaries] = last_variable + 1 + np.arange(len(auxiliaries))
        differ = self._shift or (users != np.arange(len(users))).any()
        self._names = [b"%d" % variable for variable in users.tolist()] if differ else []

    def whole(self) -> Iterator[bytes]:
        """After UNSAT."""
        self._solver.proof_file()  # One that is not whole must not win the race.
        yield from self.derivation()
        yield from self.steps()
        yield b"0\n"  # Glucose leaves it out when loading the clauses was enough.

    def derivation(self) -> Iterator[bytes]:
        """Of the clauses that the solver was given."""
        if self._substituted:
            yield from derivation(*self._substituted, lambda x: renamed(x, self._users))

    def steps(self, as_lemmas: bool = False) -> Iterator[bytes]:
        """The solver's, since the last call. Lemmas delete none of the clauses it was given."""
        rest, file = b"", self._solver.proof_file()  # The solver shares its position.
        while more := os.pread(file.fileno(), _BYTES_PER_READ, self._place):
            self._place += len(more)
            lines, end, rest = (rest + more).rpartition(b"\n")
            text = b"".join(self._lemmas(lines + end)) if as_lemmas else lines + end
            yield re.sub(rb"\d+", self._name, text) if self._names else text

    def _name(self, digits: re.Match[bytes]) -> bytes:
        if (number := int(digits[0])) < len(self._names):
            return self._names[number]
        return b"%d" % within_limit(number + self._shift)  # Kissat adds variables of its own.

    def _lemmas(self, text: bytes) -> Iterator[bytes]:
        """They delete only what they have added, since other solvers still need the rest."""
        for line in text.splitlines(keepends=True):
            is_deletion = line.startswith(b"d")
            key = hash(frozenset(line[is_deletion:].split()))
            if not is_deletion:
                self._added[key] += 1
            elif (copies := self._added.pop(key, 0)) > 1:
                self._added[key] = copies - 1
            elif not copies:
                continue
            yield line

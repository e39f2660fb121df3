"""A formula loaded in a solver process, beside the input that it came from."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows, cuts, renamed
from solver_worker.building.assembly import Auxiliaries, Reencoding, Variables
from solver_worker.building.derivation import derivation
from solver_worker.building.untouched import untouched_clauses
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.solvers.catalogue import SOLVERS
from solver_worker.solvers.processes import Process

_LITERALS_PER_CALL = 2**18
_PROOF_BYTES_PER_CALL = 2**20


class Instance:
    def __init__(
        self, original: Original, process: Process, solver: str, proof: bool = False
    ) -> None:
        self.original, self.process = original, process
        self._reencoding: Reencoding | None = None
        self._batches_held = 0
        self._solver, self._proof = solver, proof
        self._numbering = Numbering()
        self._bound: Auxiliaries | None = None

    def build(self, reencoding: Reencoding | None) -> None:
        """Starts the solver anew: on the untouched input if nothing is substituted."""
        self._reencoding = reencoding if reencoding and reencoding.changes_anything else None
        self._numbering, self._bound = _numbering_of(self.original), None
        self._batches_held = len(self.original.batches)
        self.process.tell("reset", self._solver, self._proof)
        variables = Variables.of(self._numbering)
        if self._reencoding is None:
            for batch in self.original.batches:
                self._load(untouched_clauses(batch, variables))
            return
        self._bound = self._reencoding.bind(variables)
        self._load(Rows(r.sizes, variables.rename(r.literals)) for r in self.original.clauses)
        self._load(self._reencoding.clauses(variables, self._bound))

    def catch_up(self) -> None:
        """Adds the input that has come since, untouched."""
        for batch in self.original.batches[self._batches_held :]:
            self._load(untouched_clauses(batch, Variables.of(self._numbering)))
        self._batches_held = len(self.original.batches)

    def learn(self, clauses: Rows) -> None:
        """They must follow from the input."""
        self._load([Rows(clauses.sizes, self._numbering.assign(clauses.literals))])

    def has_substituted(self, cover: Reencoding) -> bool:
        loaded = self._reencoding
        return loaded is not None and loaded.fingerprint() == cover.fingerprint()

    def solve(self, assumptions: Ints, conflicts: int = 0) -> Claim:
        assumed = self._numbering.assign(assumptions)
        takes_assumptions = SOLVERS[self._solver].incremental
        if not takes_assumptions:
            self._load([Rows.uniform(assumed, 1)])
        verdict, data, seconds = self.process.ask(
            "solve", assumed.tolist() if takes_assumptions else [], conflicts
        )
        literals = np.frombuffer(data, np.int32)
        if verdict is None:
            return Claim(solver_seconds=seconds)
        if verdict:
            true = literals[(literals > 0) & (literals <= self._numbering.count)]
            return Claim("SAT", self._numbering.variables[true], solver_seconds=seconds)
        core = self._numbering.restore(literals) if takes_assumptions else assumptions
        proof = self._proof_text() if self._proof else None
        return Claim("UNSAT", core=core, proof=proof, solver_seconds=seconds)

    def _proof_text(self) -> Iterator[bytes]:
        """After UNSAT: a DRAT proof against the original input, in the user's numbers."""
        users = self._numbering.variables.copy()
        auxiliaries = np.flatnonzero(users == 0)[1:]
        if self.original.tally.variables + len(auxiliaries) > MAX_VARIABLE:
            raise InputError(f"the proof's variables would pass the limit of {MAX_VARIABLE}")
        users[auxiliaries] = self.original.tally.variables + 1 + np.arange(len(auxiliaries))
        self.process.ask("rewind_proof")  # One that is not whole must not win the race.
        if self._reencoding and self._bound:
            yield from derivation(self._reencoding, self._bound, lambda ours: renamed(ours, users))
        differ = (users != np.arange(len(users))).any()
        names = [b"%d" % variable for variable in users.tolist()] if differ else []
        while text := self.process.ask("read_proof", _PROOF_BYTES_PER_CALL):
            yield re.sub(rb"\d+", lambda number: names[int(number[0])], text) if differ else text
        yield b"0\n"  # Glucose leaves it out when loading the clauses was enough.

    def _load(self, blocks: Iterable[Rows]) -> None:
        for rows in blocks:
            for start, stop in cuts(rows.sizes, _LITERALS_PER_CALL):
                part = rows.slice(start, stop)
                self.process.tell("add", part.sizes.tobytes(), part.literals.tobytes())


def _numbering_of(original: Original) -> Numbering:
    """Numbers in the variables' own order; their own numbers, unless those are sparse."""
    if original.is_dense:
        return Numbering.ascending([np.arange(1, original.tally.variables + 1, dtype=np.int32)])
    return Numbering.ascending(part for batch in original.batches for part in batch.literals)

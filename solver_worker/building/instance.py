"""A formula loaded in a solver process, beside the input that it came from."""

import re
from collections.abc import Iterable, Iterator
from pickle import PickleBuffer

import numpy as np

from amobus.errors import InputError
from amobus.formula.bounds import Bounds
from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows, renamed
from amobus.wire.messages import Input, Request
from solver_worker.building.assembly import Auxiliaries, Reencoding, Variables
from solver_worker.building.derivation import derivation
from solver_worker.building.untouched import untouched
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.solvers.processes import Process, direct_calls_work
from solver_worker.solvers.table import SOLVERS, UNLIMITED

_LITERALS_PER_CALL, _SHARED_LITERALS_PER_CALL = 2**19, 2**24
_PROOF_BYTES_PER_CALL = 2**20


class Instance:
    def __init__(self, original: Original, process: Process, solver: str, request: Request) -> None:
        self.original, self.process = original, process
        self._reencoding: Reencoding | None = None
        self._batches_held = 0
        self._backend, self._proof, self._seed = SOLVERS[solver], request.proof, request.seed
        self._numbering = Numbering()
        self._auxiliaries: Auxiliaries | None = None

    def build(self, reencoding: Reencoding | None, is_lean: bool = False) -> None:
        """Starts the solver anew: on the untouched input if nothing is substituted."""
        original, backend = self.original, self._backend
        self._reencoding = reencoding if reencoding and reencoding.changes_anything else None
        self._numbering, self._auxiliaries = original.numbering(), None
        self._batches_held = len(original.batches)
        direct = bool(backend.symbols) and direct_calls_work(self.process)
        self.process.ask("open", backend.name, self._proof, self._seed, direct, is_lean)
        # Arrays that keep their numbers stay in shared memory.
        rename = (lambda literals: literals) if original.is_dense else self._numbering.assign
        variables = Variables(rename, self._numbering.fresh)
        if self._reencoding is None:
            self._load(untouched(original.batches, variables), is_shared=original.is_dense)
            return
        self._auxiliaries = self._reencoding.bind(variables)
        self._load(Input(clauses=rows.map(rename)) for rows in original.clauses)
        substitutes = self._reencoding.clauses(variables, self._auxiliaries)
        self._load(Input(clauses=rows) for rows in substitutes)
        bounds = Bounds(original.bounds, original.limits)
        self._load(Input(clauses=rows) for rows in bounds.clauses(rename, variables.fresh))

    def catch_up(self) -> None:
        """Adds the input that has come since, untouched."""
        new = self.original.batches[self._batches_held :]
        self._load(untouched(new, Variables(self._numbering.assign, self._numbering.fresh)))
        self._batches_held += len(new)

    def learn(self, clauses: Rows) -> None:
        """They must follow from the input."""
        self._load([Input(clauses=clauses.map(self._numbering.assign))])

    def numbered(self, rows: Rows) -> tuple[Rows, Ints]:
        """In the solver's numbers. Also the input's variable for each number, or 0."""
        return rows.map(self._numbering.assign), self._numbering.variables

    def has_substituted(self, cover: Reencoding) -> bool:
        loaded = self._reencoding
        return loaded is not None and loaded.fingerprint() == cover.fingerprint()

    def solve(self, assumptions: Ints, conflicts: int = UNLIMITED) -> Claim:
        assumed = self._numbering.assign(assumptions).tolist()
        verdict, data, seconds = self.process.ask("solve", assumed, conflicts)
        literals = np.frombuffer(data, np.int32)
        if verdict is None:
            return Claim(solver_seconds=seconds)
        if verdict:
            true = literals[(literals > 0) & (literals <= self._numbering.count)]
            return Claim("SAT", self._numbering.variables[true], solver_seconds=seconds)
        core = self._numbering.restore(literals)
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
        if self._reencoding and self._auxiliaries:
            yield from derivation(self._reencoding, self._auxiliaries, lambda x: renamed(x, users))
        differ = (users != np.arange(len(users))).any()
        names = [b"%d" % variable for variable in users.tolist()] if differ else []
        while text := self.process.ask("read_proof", _PROOF_BYTES_PER_CALL):
            yield re.sub(rb"\d+", lambda number: names[int(number[0])], text) if differ else text
        yield b"0\n"  # Glucose leaves it out when loading the clauses was enough.

    def _load(self, batches: Iterable[Input], is_shared: bool = False) -> None:
        waiting, size, most = [], 0, _SHARED_LITERALS_PER_CALL if is_shared else _LITERALS_PER_CALL
        for batch in batches:
            arrays = (batch.mutexes, batch.clauses.sizes, batch.clauses.literals, batch.places)
            waiting.append([PickleBuffer(np.ascontiguousarray(array).data) for array in arrays])
            if (size := size + sum(map(len, arrays))) >= most:
                self.process.ask("load", waiting)
                waiting, size = [], 0
        if waiting:
            self.process.ask("load", waiting)

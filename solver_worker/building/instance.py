"""A formula loaded in a solver process, beside the input that it came from."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from pickle import PickleBuffer

import numpy as np

from amobus.formula.bounds import Bounds
from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows
from amobus.wire.messages import Input, Request
from solver_worker.building.assembly import Auxiliaries, Reencoding, Variables
from solver_worker.building.proof import Proof
from solver_worker.building.untouched import untouched
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.sharing.numbers import SharedNumbers
from solver_worker.solvers.interface import USUAL, Setup
from solver_worker.solvers.processes import Process, direct_calls_work
from solver_worker.solvers.table import SOLVERS, UNLIMITED

_LITERALS_PER_CALL, _SHARED_LITERALS_PER_CALL = 2**19, 2**24

# It gets the learnt clauses and how many were imported since its last call, and returns others'.
Trade = Callable[[Rows, int], Rows]


class Instance:
    def __init__(self, original: Original, process: Process, solver: str, request: Request) -> None:
        self.original, self.process = original, process
        self._reencoding: Reencoding | None = None
        self._batches_held = 0
        self.solver, self._proves, self._seed = solver, request.proof, request.seed
        self._numbering = Numbering()
        self._auxiliaries: Auxiliaries | None = None
        self._trade: Trade = lambda learnt, imported: Rows()

    def build(self, reencoding: Reencoding | None, setup: Setup = USUAL) -> None:
        """Starts the solver anew: on the untouched input if nothing is substituted."""
        original, backend = self.original, SOLVERS[self.solver]
        self._reencoding = reencoding if reencoding and reencoding.changes_anything else None
        self._numbering, self._auxiliaries = original.numbering(), None
        self._batches_held = len(original.batches)
        direct = bool(backend.symbols) and direct_calls_work(self.process)
        if self._proves and not direct:
            self.solver = backend.for_proofs or self.solver
        self.process.ask("open", self.solver, self._proves, self._seed, direct, setup)
        # Arrays that keep their numbers stay in shared memory.
        rename = (lambda literals: literals) if original.is_dense else self._numbering.assign
        variables = Variables(rename, self._numbering.fresh)
        if self._reencoding is None:
            self._load(untouched(original.batches, variables), is_shared=original.is_dense)
            return
        self._auxiliaries = self._reencoding.bind(variables)
        self._load(Input(clauses=rows.map(rename)) for rows in original.clauses)
        substitutes = self._reencoding.clauses(variables, self._auxiliaries)
        if self._proves:  # It would delete the tautologies, which the derivation leaves out.
            substitutes = map(Rows.as_proper_clauses, substitutes)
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

    def layout(self) -> str:
        """A digest of the clauses that have auxiliary variables, as it was built."""
        original, cover = self.original, self._reencoding
        digest = hashlib.blake2b(cover.fingerprint() if cover else b"", digest_size=16)
        for batch in (
            [Input(bounds=original.bounds, limits=original.limits)] if cover else original.batches
        ):
            if len(batch.groups) or len(batch.bounds):
                digest.update(
                    batch.groups.digest() + batch.bounds.digest() + batch.limits.tobytes()
                )
        return digest.hexdigest()

    def shared_numbers(self, entries: int) -> SharedNumbers:
        last = self.original.tally.variables
        return SharedNumbers(self._numbering.variables, last, self.layout(), entries)

    def share(self, start: Rows, trade: Trade) -> None:
        """Adds these clauses, and has `solve` trade for more. All are in the solver's numbers."""
        self._load([Input(clauses=start)])
        self._trade = trade
        self.process.ask("start_trading")

    def numbered(self, rows: Rows) -> tuple[Rows, Ints]:
        """In the solver's numbers. Also the input's variable for each number, or 0."""
        return rows.map(self._numbering.assign), self._numbering.variables

    def has_substituted(self, cover: Reencoding) -> bool:
        loaded = self._reencoding
        return loaded is not None and loaded.fingerprint() == cover.fingerprint()

    def solve(self, assumptions: Ints, conflicts: int = UNLIMITED) -> Claim:
        assumed = self._numbering.assign(assumptions).tolist()
        verdict, data, seconds = self.process.converse(self._reply, "solve", assumed, conflicts)
        literals = np.frombuffer(data, np.int32)
        if verdict is None:
            return Claim(solver_seconds=seconds)
        if verdict:
            true = literals[(literals > 0) & (literals <= self._numbering.count)]
            return Claim("SAT", self._numbering.variables[true], solver_seconds=seconds)
        core = self._numbering.restore(literals)
        proof = self._whole_proof() if self._proves else None
        return Claim("UNSAT", core=core, proof=proof, solver_seconds=seconds)

    def proof(self) -> Proof:
        cover, bound = self._reencoding, self._auxiliaries
        substituted = (cover, bound) if cover and bound else None
        last = self.original.tally.variables
        return Proof(self.process, self._numbering.variables, last, substituted)

    def _whole_proof(self) -> Iterator[bytes]:
        yield from self.proof().whole()  # Made only if it is read.

    def _reply(self, offer: tuple[bytes, int]) -> bytes:
        tokens, imported = offer
        theirs = self._trade(Rows.of_tokens(np.frombuffer(tokens, np.int32)), imported)
        return theirs.tokens().tobytes()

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

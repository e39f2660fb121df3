"""A formula loaded in a solver, beside the input that it came from."""

import hashlib
import time
from array import array
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from amobus.formula.numbering import Variables
from amobus.formula.rows import Ints, Rows
from amobus.sums.bounds import Bounds
from amobus.system.heap import allow_huge_pages
from amobus.wire.messages import Input, Request
from solver_worker.building.assembly import Reencoding
from solver_worker.building.proof import Proof
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.sharing.numbers import SharedNumbers
from solver_worker.sharing.pool import LONGEST_SHARED, sharing_period
from solver_worker.solvers._calls import in_file_order
from solver_worker.solvers.interface import TEXT_PROOF
from solver_worker.solvers.opening import direct_calls_work, open_solver
from solver_worker.solvers.table import IN_STRATEGIES, UNLIMITED

# Raise it whenever a group or a bound gets other clauses, since jobs keep what was learnt on them.
_SALT = b"2"
_LITERALS_FOR_HUGE_PAGES = 50_000


class Instance:
    def __init__(
        self,
        original: Original,
        solver: str,
        request: Request,
        reencoding: Reencoding | None = None,
        options: dict[str, int] | None = None,
    ) -> None:
        """It loads the untouched input if nothing is substituted."""
        self.original, self._proves = original, request.proof
        self._reencoding = reencoding if reencoding and reencoding.changes_anything else None
        self._numbering, self._batches_held = original.numbering(), len(original.batches)
        allow_huge_pages(original.tally.literals > _LITERALS_FOR_HUGE_PAGES)
        direct = direct_calls_work(backend := IN_STRATEGIES[solver])
        if self._proves and not direct and backend.for_proofs:
            backend = IN_STRATEGIES[backend.for_proofs]
        self.solver = open_solver(backend, [TEXT_PROOF] * self._proves, direct)
        self.solver.seed(request.seed)
        if options and (direct or backend.parameters):
            self.solver.configure(options)
        rename = (lambda literals: literals) if original.is_dense else self._numbering.assign
        variables = Variables(rename, self._numbering.fresh)
        self._auxiliaries = self._reencoding and self._reencoding.bind(variables)
        if not (self._reencoding and self._auxiliaries):
            self._load(untouched(original, variables))
            return
        self._load(Input(clauses=rows.map(rename)) for rows in original.clauses)
        substitutes = self._reencoding.clauses(variables, self._auxiliaries)
        if self._proves:  # It would delete the tautologies, which the derivation leaves out.
            substitutes = map(Rows.as_proper_clauses, substitutes)
        self._load(Input(clauses=rows) for rows in substitutes)
        self._load(Input(clauses=rows) for rows in original.encoded_bounds.clauses(variables))

    def catch_up(self) -> None:
        """Adds the input that has come since, untouched."""
        variables = Variables(self._numbering.assign, self._numbering.fresh)
        self._load(untouched(self.original, variables, self._batches_held))
        self._batches_held = len(self.original.batches)

    def learn(self, clauses: Rows) -> None:
        """They must follow from the input."""
        self._load([Input(clauses=clauses.map(self._numbering.assign))])

    def layout(self) -> str:
        """A digest of the clauses that have auxiliary variables, as it was built."""
        original, cover = self.original, self._reencoding
        digest = hashlib.blake2b(cover.fingerprint() if cover else b"", digest_size=16, salt=_SALT)
        for batch in [Input.of_bounds(original.bounds)] if cover else original.batches:
            if len(batch.groups) or len(batch.bounds):
                digest.update(batch.groups.digest() + batch.bounds.digest())
                digest.update(batch.limits.tobytes())
        if original.bounds.weights is not None:  # Their clauses depend on the other input too.
            for members, _, clauses in original.encoded_bounds.shapes:
                digest.update(members.tobytes() + clauses.digest())
        return digest.hexdigest()

    def shared_numbers(self, entries: int) -> SharedNumbers:
        last = self.original.tally.variables
        return SharedNumbers(self._numbering.variables, last, self.layout(), entries)

    def share(self, start: Rows, trade: Callable[[Rows, int], Rows]) -> None:
        """Adds these clauses, and has `solve` trade for more. All are in the solver's numbers.

        `trade` gets the learnt clauses and how many were imported of late, and returns others'.
        """

        def in_tokens(learnt: "array[int]", imported: int) -> "array[int]":
            theirs = trade(Rows.of_tokens(np.frombuffer(learnt, np.int32)), imported)
            return array("i", theirs.tokens().tobytes())

        self._load([Input(clauses=start)])
        started = time.thread_time()
        self.solver.trade_while_solving(
            in_tokens, LONGEST_SHARED, lambda: sharing_period(time.thread_time() - started)
        )

    def numbered(self, rows: Rows) -> tuple[Rows, Ints]:
        """In the solver's numbers. Also the input's variable for each number, or 0."""
        return rows.map(self._numbering.assign), self._numbering.variables

    def has_substituted(self, cover: Reencoding) -> bool:
        loaded = self._reencoding
        return loaded is not None and loaded.fingerprint() == cover.fingerprint()

    def solve(self, assumptions: Ints, conflicts: int = UNLIMITED) -> Claim:
        started = time.monotonic()
        verdict, found = self.solver.solve(self._numbering.assign(assumptions).tolist(), conflicts)
        literals, seconds = np.array(found, np.int32), time.monotonic() - started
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
        return Proof(self.solver, self._numbering.variables, last, substituted)

    def _whole_proof(self) -> Iterator[bytes]:
        yield from self.proof().whole()  # Made only if it is read.

    def _load(self, batches: Iterable[Input]) -> None:
        for batch in batches:
            self.solver.load(tokens_of(batch))


def untouched(original: Original, variables: Variables, start: int = 0) -> Iterator[Input]:
    """What a solver would have read from the file, with clauses in place of groups and bounds.

    It begins at the batch `start`. If any bound has weights, the bounds come last.
    """
    rename, batches = variables.rename, original.batches[start:]
    has_weights = original.bounds.weights is not None
    for batch in batches:
        yield Input(rename(batch.mutexes), batch.clauses.map(rename), places=batch.places)
        if len(batch.groups) or len(batch.bounds):
            bounds = Bounds() if has_weights else batch.all_bounds
            declared = Bounds.join([Bounds.at_most_one(batch.groups), bounds])
            yield from (Input(clauses=rows) for rows in declared.encoded().clauses(variables))
    if has_weights:
        new = Bounds.join([batch.all_bounds for batch in batches])
        encoded = new.encoded(original.exclusions) if start else original.encoded_bounds
        yield from (Input(clauses=rows) for rows in encoded.clauses(variables))


def tokens_of(batch: Input) -> "array[int]":
    """Its mutexes and clauses, in the order that they were given."""
    arrays = (batch.mutexes, batch.clauses.sizes, batch.clauses.literals, batch.places)
    return in_file_order(*map(np.ascontiguousarray, arrays))

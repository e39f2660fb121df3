"""A formula loaded in a solver process, beside the input that it came from."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.numbering import Numbering
from amobus.formula.rows import Ints, Rows, cuts, renamed
from amobus.wire.messages import Answer, Input
from solver_worker.building.assembly import Instances, Reencoding, Variables
from solver_worker.building.derivation import derivation
from solver_worker.building.untouched import untouched_clauses
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.solvers.catalogue import SOLVERS
from solver_worker.solvers.processes import Process

_LITERALS_PER_CALL = 2**18
_PROOF_BYTES_PER_CALL = 2**20


class Instance:
    def __init__(self, original: Original, process: Process, solver: str, proof: bool) -> None:
        self.original, self.process = original, process
        self.reencoding: Reencoding | None = None
        # The cover of all the input so far, if it was fetched, and the seconds that it took.
        self.cover: tuple[Reencoding, float] | None = None
        self.seconds = 0.0  # Spent in the solver, since the caller last cleared this.
        self._solver, self._proof = solver, proof
        self._numbering = Numbering()
        self._bound: list[Instances] = []

    def build(self, reencoding: Reencoding | None) -> None:
        """Starts the solver anew: on the untouched input if nothing is substituted."""
        self.reencoding = reencoding if reencoding and reencoding.substituted else None
        self._numbering, self._bound = self.original.numbering(), []
        self.process.tell("reset", self._solver, self._proof)
        variables = Variables.of(self._numbering)
        if self.reencoding is None:
            for batch in self.original.batches:
                self._load(untouched_clauses(batch, variables))
            return
        self._bound = self.reencoding.bind(variables)
        self._load(Rows(r.sizes, variables.rename(r.literals)) for r in self.original.clauses)
        self._load(self.reencoding.clauses(variables, self._bound))

    def extend(self, batch: Input) -> None:
        self.cover = None
        self.original.add(batch)
        self._load(untouched_clauses(batch, Variables.of(self._numbering)))

    def solve(self, assumptions: Ints, conflicts: int = 0) -> Answer:
        assumed = self._numbering.assign(assumptions)
        takes_assumptions = SOLVERS[self._solver].incremental
        if not takes_assumptions:
            self._load([Rows.uniform(assumed, 1)])
        verdict, data, seconds = self.process.ask(
            "solve", assumed.tolist() if takes_assumptions else [], conflicts
        )
        self.seconds += seconds
        literals = np.frombuffer(data, np.int32)
        if verdict is None:
            return Answer()
        if verdict:
            # A solver's model stops at the last variable that it saw.
            values = np.zeros(self._numbering.count + 1, np.bool_)
            values[literals[(literals > 0) & (literals < len(values))]] = True
            return Answer("SAT", self.original.checked_model(self._numbering, values, assumptions))
        core = self._numbering.restore(literals) if takes_assumptions else assumptions
        if not np.isin(core, assumptions).all():
            raise WrongAnswer("the core is not among the assumptions")
        return Answer("UNSAT", core=core)

    def proof(self) -> Iterator[bytes]:
        """After UNSAT: a DRAT proof against the original input, in the user's numbers."""
        users = self._numbering.variables.copy()
        auxiliaries = np.flatnonzero(users == 0)[1:]
        if self.original.tally.variables + len(auxiliaries) > MAX_VARIABLE:
            raise InputError(f"the proof's variables would pass the limit of {MAX_VARIABLE}")
        users[auxiliaries] = self.original.tally.variables + 1 + np.arange(len(auxiliaries))
        if self.reencoding:
            yield from derivation(self.reencoding, self._bound, lambda ours: renamed(ours, users))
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

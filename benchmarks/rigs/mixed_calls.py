"""Random calls on one job. Each answer is compared with a fresh PySAT solver's, on its input."""

import contextlib
import random
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from pysat.examples.rc2 import RC2
from pysat.formula import WCNF
from pysat.solvers import Minisat22

from amobus.errors import InputError
from amobus.formula.rows import Rows, ints, longs
from amobus.server.connection import Bus
from amobus.store import submitted
from amobus.store.jobs import Job, delete_job
from amobus.store.publisher import Publisher
from amobus.store.status import read_status
from amobus.store.submitted import PENDING
from amobus.store.uploads import withdraw
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Answer, Incumbent, Input, Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually
from benchmarks.rigs.workloads import STUCK_SECONDS
from solver_worker.solvers.table import SOLVERS

_SHARDS, _MOST_VARIABLES = (0, 1), 14
_BROKEN = "a broken stream"

Entries = dict[int, int]  # Of each shard.


@dataclass
class _Entry:
    """A withdrawn one is empty."""

    hard: list[list[int]] = field(default_factory=list)
    soft: list[list[int]] = field(default_factory=list)  # Each of weight 1.

    def as_input(self) -> Input:
        clauses = Rows.of(self.hard)
        is_mutex, weights = clauses.are_mutexes(), longs([1] * len(self.soft))
        mutexes, others = -clauses.select(is_mutex).literals, clauses.select(~is_mutex)
        return Input(mutexes, others, soft=Rows.of(self.soft), weights=weights)


@dataclass
class _Asked:
    assumptions: list[int]
    entries: Entries | None  # None if a withdrawal or an upload may have moved it to later input.
    may_fail: bool = False
    is_cancelled: bool = False


class MixedCalls:
    def __init__(self, bus: Bus, name: str, seed: int, disturb: Callable[[], object]) -> None:
        self._job, self._chance, self._disturb = Job.create(bus, name), random.Random(seed), disturb
        self._log: dict[int, list[_Entry]] = {shard: [] for shard in _SHARDS}
        self._asked: dict[str, _Asked] = {}
        self._has_soft, self.seen = seed % 3 == 0, Counter[str]()

    def run(self, calls: int) -> Counter[str]:
        """Raises if an answer is wrong or stale, or does not come. Returns what it has seen."""
        self._produce()
        for _ in range(calls):
            others = [self._produce, self._stream, self._upload]
            self._chance.choice([*self._questions(), *others, self._produce])()
        for request in self._asked:
            self._result(request, waits=True)
        delete_job(self._job.bus, self._job.name)
        return self.seen

    def _questions(self) -> list[Callable[[], object]]:
        reads = [self._result, self._result, self._cancel] if self._asked else []
        return [self._submit, self._submit, self._solve, self._status, self._disturb, *reads]

    def _literals(self, count: int) -> list[int]:
        last = min(_MOST_VARIABLES, 6 + sum(self._entries().values()))
        return [self._chance.choice([v, -v]) for v in self._chance.sample(range(1, last), count)]

    def _entries(self) -> Entries:
        return {shard: len(entries) for shard, entries in self._log.items() if entries}

    def _send(self, publisher: Publisher, shard: int, sizes: list[int]) -> _Entry:
        soft = [self._literals(1) for _ in range(self._has_soft * self._chance.randrange(3))]
        entry = _Entry([self._literals(size) for size in sizes], soft)
        publisher.publish(entry.as_input())
        self._log[shard].append(entry)
        return entry

    def _publisher(self) -> tuple[Publisher, int]:
        shard = self._chance.choice(_SHARDS)
        return Publisher(self._job, shard, FOR_SOLVING, outlives=True), shard

    def _produce(self) -> None:
        publisher, shard = self._publisher()
        self._send(publisher, shard, self._chance.choices([2, 3], k=self._chance.randint(1, 5)))
        publisher.close()

    def _upload(self) -> None:
        """A request that is submitted meanwhile waits for its end."""
        publisher, shard = self._publisher()
        with publisher.upload(str(self._chance.random()), "a file"):
            self._send(publisher, shard, [3])
            request = self._submit()
            self._send(publisher, shard, [2, 2])
        self._asked[request].entries = None
        eventually(lambda: submitted.read(self._job, request).entries, STUCK_SECONDS)
        self._asked[request].entries = self._entries()

    def _stream(self) -> None:
        """Its units often refute the job, until it breaks and is withdrawn."""
        (publisher, shard), earlier = self._publisher(), set(self._asked)
        with contextlib.suppress(InputError), publisher.stream(_BROKEN):
            entry = self._send(publisher, shard, [1] * self._chance.randint(1, 5))
            for _ in range(3):
                self._chance.choice([*self._questions(), self._produce])()
            raise InputError("a bad line")
        withdraw(self._job, _BROKEN)
        entry.hard, entry.soft = [], []
        for request in self._asked.keys() - earlier:
            self._asked[request].entries, self._asked[request].may_fail = None, True
        self._status()

    def _request(self) -> Request:
        assumptions = ints(self._literals(self._chance.choice([0, 0, 1, 3])))
        solver = self._chance.choice(["glucose3", self._chance.choice(list(SOLVERS))])
        return Request(
            FOR_SOLVING, solver=solver, assumptions=assumptions, keep_warm=True, remembers=True
        )

    def _submit(self) -> str:
        request_id = submitted.submit(self._job, request := self._request())
        self._asked[request_id] = _Asked(request.assumptions.tolist(), self._entries())
        return request_id

    def _solve(self) -> None:
        request = replace(self._request(), minimises=self._has_soft and self._chance.random() < 0.7)
        answer = ask(self._job, request, time.monotonic() + STUCK_SECONDS)
        self._check(answer, self._entries(), request.assumptions.tolist(), request.minimises)

    def _cancel(self) -> None:
        request = self._submit() if self._chance.random() < 0.5 else list(self._asked)[-1]
        submitted.cancel(self._job, request)
        self._asked[request].is_cancelled = True
        _require(submitted.state_of(self._job, request) not in PENDING, "a cancelled one goes on")

    def _result(self, request: str = "", waits: bool = False) -> None:
        """It only reads, so that nothing but the workers moves the request on."""
        job, request = self._job, request or self._chance.choice(list(self._asked))
        if waits or self._chance.random() < 0.5:
            eventually(lambda: submitted.state_of(job, request) not in PENDING, STUCK_SECONDS)
        found, asked = submitted.read(job, request), self._asked[request]
        self.seen[found.state] += 1
        _require(found.state != "cancelled" or asked.is_cancelled, "nobody has cancelled it")
        if found.state == "failed":
            is_excused = "withdrawn" in found.failure or _BROKEN in found.failure
            _require(asked.may_fail and is_excused and not found.results, found.failure)
        elif asked.entries:
            _require(found.entries == asked.entries, f"{found.entries} is not {asked.entries}")
        answers = [result for result in found.results if isinstance(result, Answer)]
        _require(answers or found.state != "done", "it is done, with no answer")
        for result in found.results:
            hard, soft = self._formula(entries := found.entries or {})
            if isinstance(result, Answer):
                self._check(result, entries, asked.assumptions, bool(soft))
            elif isinstance(result, Incumbent):
                cost = _cost(result.model.tolist(), hard + _units(asked.assumptions), soft)
                _require(cost == result.cost, "a best model has another cost")

    def _status(self) -> None:
        (status,) = read_status(self._job.bus, self._job.name).jobs
        _require([r["id"] for r in status.requests] == list(self._asked), "a request is missing")
        if status.verdict_is_current or status.verdict == "UNSAT":
            has_model = _is_satisfiable(self._formula(self._entries())[0])
            _require(has_model == (status.verdict == "SAT"), f"{status.verdict} is stale")

    def _formula(self, entries: Entries) -> tuple[list[list[int]], list[list[int]]]:
        held = [entry for shard, count in entries.items() for entry in self._log[shard][:count]]
        return [c for e in held for c in e.hard], [c for e in held for c in e.soft]

    def _check(self, answer: Answer, entries: Entries, assumed: list[int], minimises: bool) -> None:
        self.seen[f"remembered {answer.status}" if answer.remembered else answer.status] += 1
        hard, soft = self._formula(entries)
        if answer.status == "UNSAT":
            core = answer.core.tolist()
            is_right = set(core) <= set(assumed) and not _is_satisfiable(hard + _units(core))
            return _require(is_right, f"{self._job.name} got a wrong UNSAT from {answer.solver}")
        _require(answer.status == "SAT", f"{self._job.name} is stuck")
        cost = _cost(answer.model.tolist(), hard := hard + _units(assumed), soft)
        if minimises:
            _require(cost == answer.optimum == _optimum(hard, soft), "a wrong optimum")
        return None


def _units(literals: list[int]) -> list[list[int]]:
    return [[literal] for literal in literals]


def _is_satisfiable(clauses: list[list[int]]) -> bool:
    with Minisat22(bootstrap_with=clauses) as solver:  # Only this call leaves signals alone.
        return bool(solver.solve_limited(expect_interrupt=True))


def _optimum(hard: list[list[int]], soft: list[list[int]]) -> int:
    formula = WCNF()
    formula.extend(hard)
    formula.extend(soft, [1] * len(soft))
    with RC2(formula) as peer:
        peer.compute(expect_interrupt=True)
        return int(peer.cost)


def _cost(model: list[int], hard: list[list[int]], soft: list[list[int]]) -> int:
    true = set(model)
    _require([abs(literal) for literal in model] == [*range(1, len(model) + 1)], "no assignment")
    _require(all(map(true.intersection, hard)), "a model breaks a clause")
    return sum(map(true.isdisjoint, soft))


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)

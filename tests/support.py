"""What many tests need: running the command, making formulas, and outside checks."""

import contextlib
import gc
import http.client
import itertools
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from random import Random

import dratify
import pytest
from pysat.card import CardEnc
from pysat.solvers import Minisat22

from amobus.formula.rows import Rows
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Input
from amobus.work.worker import Worker
from amoflow import Solver
from amoflow.clients import solve_request
from amoflow.local.backend import LocalBackend
from amoflow.requests.results import Results
from benchmarks.files import as_formula
from benchmarks.rigs.rig import AMOFLOW
from producers import formats
from producers.batching import clause_batches
from producers.formats.reading import Reading
from producers.generators import Formula, pigeonhole
from producers.source import line_blocks
from solver_worker.checking.original import Original
from tests import fork_server

ROOT = Path(__file__).parent.parent
FORKED_AMOFLOW = (sys.executable, "-IS", fork_server.__file__)


def amoflow(*words, stdin="", redis=None, **options):
    environment = {**os.environ, **({"AMOFLOW_REDIS_URL": redis} if redis else {})}
    data = stdin if isinstance(stdin, bytes) else stdin.encode()
    if "preexec_fn" in options:  # Under a limit on files, Python would cache half of a module.
        environment["PYTHONDONTWRITEBYTECODE"] = "1"
    # A fork would not get what other options set up for the process.
    command = FORKED_AMOFLOW if options.keys() <= {"cwd"} else AMOFLOW
    done = subprocess.run(
        [*command, *map(str, words)], input=data, capture_output=True, env=environment, **options
    )
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextlib.contextmanager
def running(*words, **options):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*AMOFLOW, *map(str, words)], text=True, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def working(bus, *services, **options):
    """Workers as threads of the test, for services that a test has made itself."""
    with contextlib.ExitStack() as cleanup:
        for service in services:
            cleanup.callback(service.close)
            worker = Worker(bus, service, **options)
            worker.start()
            cleanup.callback(worker.stop)
        yield


@contextlib.contextmanager
def alarm(seconds, error):
    """A signal handler raises the error after this long. The test's own time-out is put back."""

    def ring(_, frame):
        # Python would drop it here, where threading forgets a thread that has been freed.
        is_dropped = frame.f_code.co_qualname == "WeakSet.__init__.<locals>._remove"
        # Raised before the block is entered, it would leave the handler in place.
        is_early = frame.f_code.co_qualname == "_GeneratorContextManager.__enter__" and (
            frame.f_locals["self"].gen.gi_code is alarm.__wrapped__.__code__
        )
        if not (is_dropped or is_early):
            raise error
        signal.setitimer(signal.ITIMER_REAL, 1e-4)

    handler, timer = signal.signal(signal.SIGALRM, ring), signal.getitimer(signal.ITIMER_REAL)
    # Python drops an error that is raised in one of these, and Hypothesis installs one.
    callbacks, gc.callbacks[:] = gc.callbacks[:], []
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
    finally:
        try:
            signal.setitimer(signal.ITIMER_REAL, *timer)
        finally:
            signal.signal(signal.SIGALRM, handler)
            gc.callbacks[:] = callbacks


def get(port, path, method="GET"):
    """The status and text of an HTTP reply on loopback. The status is None if nobody listens."""
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, 25)) as connection:
        try:
            connection.request(method, path)
            reply = connection.getresponse()
        except ConnectionError:
            return None, ""
        return reply.status, reply.read().decode()


def idle():
    """For ten seconds, in steps: a signal that comes just before a sleep does not end it."""
    for _ in range(1000):
        time.sleep(0.01)


def pigeons(holes, seed=None):
    formula = pigeonhole(holes)
    return list((formula if seed is None else formula.scrambled(seed)).clauses())


def hard_formula():
    """Random 3-SAT past the threshold: no strategy answers it within a test's patience."""
    chance = Random(0)
    triples = (chance.sample(range(1, 601), 3) for _ in range(3000))
    return [[chance.choice([v, -v]) for v in triple] for triple in triples]


def dimacs(clauses):
    last = max((abs(literal) for clause in clauses for literal in clause), default=0)
    body = "".join(" ".join(map(str, [*clause, 0])) + "\n" for clause in clauses)
    return f"p cnf {last} {len(clauses)}\n{body}"


class LocalJobs:
    """Stands in for a bus in `publish`, whose jobs `ask` then puts to the local host."""

    def __init__(self, cores=None):
        self._backends = {None: LocalBackend(cores)}
        self._backends[None].slots.most_spares = 2  # For all, since forks of a test are dear.

    def add(self, name, batches):
        backend = self._backends.setdefault(name, LocalBackend())
        backend.slots = self._backends[None].slots
        for batch in batches:
            backend.add(batch)
        return backend

    def close(self):
        for backend in reversed(self._backends.values()):
            backend.close()


def ask(job, request, results=None, while_waiting=lambda: None):
    """On either host."""
    if isinstance(job, LocalBackend):
        return job.ask(request, results or Results(), while_waiting)
    return solve_request.ask(job, request, results=results, while_waiting=while_waiting)


@contextlib.contextmanager
def helpers_kept():
    """Solvers that come one after the other then share the server that their helpers fork from."""
    with Solver([[1]], strategy="encode") as keeper:
        assert keeper.solve()
        yield


def publish(bus, name, clauses, shard=0):
    if isinstance(bus, LocalJobs):
        return bus.add(name, clause_batches(Rows.of(clauses)))
    publisher = Publisher(Job.create(bus, name), shard)
    for batch in clause_batches(Rows.of(clauses)):
        publisher.publish(batch)
    publisher.close()
    return publisher.job


def original_of(clauses):
    return Original(clause_batches(Rows.of(clauses)))


def read(data, name="input", chunk=None, encoding=None, **options):
    """The reader's items for these bytes, and its Reading."""
    data = data.encode() if isinstance(data, str) else data
    chunk = chunk or len(data) or 1
    chunks = [data[at : at + chunk] for at in range(0, len(data), chunk)]
    reading = Reading(name, **options)
    return list(formats.read(line_blocks(chunks, name, encoding), reading)), reading


def clauses_in(data, **options):
    inputs = [item for item in read(data, **options)[0] if isinstance(item, Input)]
    return list(as_formula(inputs).clauses())


def satisfiable(clauses, assumptions=()):
    with Minisat22(bootstrap_with=clauses) as solver:
        return solver.solve(assumptions)


def satisfies(model, clauses):
    true = set(model)
    return not any(-literal in true for literal in true) and all(true & set(c) for c in clauses)


def verifies(clauses, proof):
    result = dratify.check_proof(dratify.parse_dimacs(dimacs(clauses)), proof)
    return result.ok and result.reached_empty


def projected_models(clauses, variables):
    choices = itertools.product(*([-v, v] for v in range(1, variables + 1)))
    with Minisat22(bootstrap_with=clauses) as solver:
        return {choice for choice in choices if solver.solve(choice)}


def pairs_of(cliques):
    return {frozenset(pair) for clique in cliques for pair in itertools.combinations(clique, 2)}


def random_formula(random, variables=12):
    """Overlapping cliques over literals of both signs, among other clauses."""

    def literals(count):
        chosen = random.sample(range(1, variables + 1), min(count, variables))
        return [variable * random.choice([1, 1, 1, -1]) for variable in chosen]

    clauses = [literals(random.randint(1, 5)) for _ in range(random.randint(0, variables))]
    for _ in range(random.randint(0, 4)):
        pairs = itertools.combinations(literals(random.randint(2, 9)), 2)
        clauses += [[-a, -b] for a, b in pairs if random.random() < 0.97]
    random.shuffle(clauses)
    return clauses


def random_choices(random):
    """A small colouring, near the limit of its colours, in one of many encodings and disguises."""
    colours, vertices = random.randint(2, 5), random.randint(3, 8)
    has = [list(range(v * colours + 1, (v + 1) * colours + 1)) for v in range(vertices)]
    clauses, last = list(has), vertices * colours
    cliques = [random.sample(has, random.randint(2, min(vertices, colours + 1))) for _ in range(3)]
    groups = [list(colour) for clique in cliques for colour in zip(*clique, strict=True)]
    encoding = random.choice([0, 0, 0, *range(1, 9)])
    for group in groups + has * (random.random() < 0.5):
        encoded = CardEnc.atmost(group, 1, last, encoding=encoding)
        clauses, last = clauses + encoded.clauses, max(last, encoded.nv)
    for _ in range(random.choice([0, 0, 1, 3])):
        clauses.pop(random.randrange(len(clauses)))
    for _ in range(random.choice([0, 0, 1, 4])):  # With repeated and opposite literals.
        size = random.randint(1, 4)
        clauses.append(
            [random.choice([1, -1]) * random.choice(random.choice(has)) for _ in range(size)]
        )
    clauses += random.sample(clauses, random.choice([0, 2]))
    return list(Formula.of(last, Rows.of(clauses)).scrambled(random.randrange(99)).clauses())


def random_groups(random, variables, dense=False):
    """Mutexes of overlapping bicliques, near-cliques and intervals, in order or not."""
    literals = [v * (1 if dense else random.choice([1, 1, -1])) for v in range(1, variables + 1)]
    mutexes = []
    for _ in range(random.randint(2, 4)):
        chosen = random.sample(literals, variables if dense else random.randint(8, variables))
        parts = random.choice([2, 3, 9, 40])
        spans = {v: (at := random.randrange(parts), at + random.randrange(parts)) for v in chosen}
        kind, kept = random.choice(["groups", "groups", "intervals"]), random.choice([1, 1, 0.98])
        for a, b in itertools.combinations(chosen, 2):
            overlap = spans[a][0] <= spans[b][1] and spans[b][0] <= spans[a][1]
            if (
                spans[a][0] != spans[b][0] if kind == "groups" else overlap
            ) and random.random() < kept:
                mutexes.append((a, b))
    if not dense:  # A literal and its opposite may then meet in one group.
        mutexes += [(-a, b) for a, b in mutexes if abs(a) == 1]
    if random.random() < 0.5:
        random.shuffle(mutexes)
    return mutexes


def hosts_in_turn(name, values):
    """For a parameter that no host cares about: each value runs on one of the two."""
    cases = list(zip(itertools.cycle(["local", "redis"]), values))
    return pytest.mark.parametrize(("host", name), cases, indirect=["host"])

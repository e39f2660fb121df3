"""Cube and conquer on real workers."""

import contextlib
import io
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from random import Random

import pytest

from amobus.errors import DamagedJob, JobError
from amobus.formula.rows import Rows, ints
from amobus.scheduling.scheduler import Scheduler
from amobus.store.cubes import CubeStream
from amobus.store.leases import Lease
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest
from amobus.store.status import read_status
from amobus.wire.messages import CubeEvent, Input, Progress, Request
from amoflow.clients.solve_request import ask
from amoflow.requests.results import Results, until
from benchmarks.parallel.formulas import random_3_sat
from benchmarks.rigs.rig import eventually
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker.cubes import worker as cube_worker
from solver_worker.cubes.pool import Cube
from solver_worker.service.worker import SolverService
from tests.support import (
    LocalJobs,
    amoflow,
    hard_formula,
    pigeons,
    publish,
    random_choices,
    running,
    satisfiable,
    satisfies,
    verifies,
    working,
)

SPLIT = Request(strategy="split")


@pytest.fixture
def bus(rig, monkeypatch, forked_helpers):
    """Three slots, whose cube workers split after a few conflicts."""
    monkeypatch.setattr(cube_worker, "TURN_CONFLICTS", 2)
    monkeypatch.setattr(cube_worker, "LONG_CONFLICTS", 2)
    with working(rig.bus, ClustererService(), EncoderService(), SolverService(2), SolverService()):
        yield rig.bus


def moves_in(job):
    return {key: int(n) for key, n in job.fields().items() if key.startswith("entries:cubes:")}


def ask_until(job, request, condition):
    return ask(job, request, while_waiting=lambda: condition() and until(0)())


def test_answers_and_cores_agree_with_minisat_as_a_job_grows(bus):
    statuses, most_moves = set(), 0
    for seed in range(8):
        random = Random(seed)
        clauses = random_choices(random) if seed % 2 else list(random_3_sat(60, 4, seed).clauses())
        for _ in range(3):
            job = publish(bus, f"job-{seed}", clauses)
            assumed = [random.choice([1, -1]) * random.randint(1, 6) for _ in range(2)]
            answer = ask(job, Request(strategy="split", assumptions=ints(assumed)))
            if answer.status == "SAT":
                assert satisfies(answer.model.tolist(), clauses + [[a] for a in assumed])
            else:
                assert set(answer.core.tolist()) <= set(assumed)
                assert not satisfiable(clauses, answer.core.tolist())
            statuses.add(answer.status)
            most_moves = max(most_moves, *moves_in(job).values())
            clauses = [*clauses, [-literal for literal in assumed]]
    assert statuses == {"SAT", "UNSAT"}
    assert most_moves > 10


def test_the_workers_proofs_are_joined_into_one(bus, rig):
    clauses = [[3001 * literal for literal in clause] for clause in pigeons(5, seed=3)]
    job, request = publish(bus, "pigeons", clauses), replace(SPLIT, proof=True, min_clique=3)
    assert ask(job, SPLIT).status == "UNSAT"  # Its cubes have no lemmas, and must not count.
    assert ask(job, request, results=Results(proof := io.BytesIO())).status == "UNSAT"
    assert verifies(clauses, proof.getvalue().decode())
    assert sum(moves_in(job).values()) > 10
    assert not any(b":lemmas:" in key for key in rig.job_keys())
    rig.command("CONFIG", "SET", "maxmemory", 1)
    with pytest.raises(JobError, match="the proof of a split does not fit"):
        ask(job, request, results=Results(io.BytesIO()))


def test_a_solvers_lemmas_are_stored_once_and_never_after_a_gap(rig):
    job = publish(rig.bus, "job", [[1]])
    with OpenRequest(job, SPLIT) as asked:
        (lease := Lease(job, "solver", f"{asked.snapshot.id}:primary", "1", "worker")).acquire(1)
        log = CubeStream(lease, asked.snapshot, "layout")
        log.exchange(CubeEvent("primary"), 0)
        log.add_lemmas(b"1 0\n")
        log.add_lemmas(b"2 0\n")
        log._parts -= 1  # As if the reply had been lost.
        log.add_lemmas(b"2 0\n")
        log.exchange(None, 0)
        assert list(iter(log.next_lemmas, b"")) == [b"1 0\n", b"2 0\n"]
        log._parts += 1
        with pytest.raises(DamagedJob, match="lost"):
            log.add_lemmas(b"4 0\n")


def test_a_formula_too_large_to_look_ahead_in_is_split_all_the_same(bus, monkeypatch):
    monkeypatch.setattr("amobus.system.resources.spare_memory_bytes", lambda: 2**30)
    job = publish(bus, "large", pigeons(5))
    Publisher(job).publish(Input(groups=Rows.of([range(100, 5100)])))
    assert ask(job, SPLIT).status == "UNSAT"
    assert sum(moves_in(job).values()) > 5
    assert read_status(bus, "large").jobs[0].refuted == 1


def test_a_splitter_that_drops_a_cube_gives_no_answer(bus, monkeypatch):
    split = Cube.split
    monkeypatch.setattr(Cube, "split", lambda *given: list(split(*given))[1:])
    with pytest.raises(JobError, match="cubes leave a part of the search out"):
        ask(publish(bus, "pigeons", pigeons(6)), SPLIT)


def test_asking_again_carries_on_and_another_question_starts_anew(bus, rig):
    job, shares = publish(bus, "hard", hard_formula()), []
    ask_until(job, SPLIT, lambda: float(job.fields().get("refuted", 0)) > 0)
    before = read_status(bus, "hard").jobs[0].refuted
    ((log, moves),) = moves_in(job).items()

    def note(result):
        shares.extend([result.refuted] if isinstance(result, Progress) else [])

    ask(job, SPLIT, while_waiting=lambda: shares and until(0)(), results=Results(on_progress=note))
    assert shares[0] >= before > 0
    assert moves_in(job)[log] > moves
    other = Request(strategy="split", assumptions=ints([1]))
    ask_until(job, other, lambda: log not in moves_in(job))
    assert sum(b":cubes:" in key for key in rig.job_keys()) == 1


@pytest.mark.parametrize("slots", [(2, 2), (1, 3)])
def test_a_second_job_gets_its_share_of_the_slots(rig, slots, monkeypatch):
    def tasks():
        workers = Scheduler(rig.bus, "solver").worker_status().workers
        assert all(w.running < 2 for w in workers if w.slots == 1)  # It has no copy to shed.
        return sorted(ticket.job for worker in workers for ticket in worker.tickets)

    def receive(scheduler, worker, *, shared, block, receive=Scheduler.receive):
        """The worst case: both primaries come to the lone slot."""
        is_large = any((w.name, w.slots) == (worker, 3) for w in scheduler.worker_status().workers)
        return receive(scheduler, worker, shared=shared and not is_large, block=block)

    monkeypatch.setattr(Scheduler, "receive", receive)
    finished, solvers = [], map(SolverService, slots)
    with (
        working(rig.bus, ClustererService(), EncoderService(), *solvers),
        ThreadPoolExecutor() as clients,
    ):
        try:
            for name, expected in (("a", "aaaa"), ("b", "aabb")):
                job = publish(rig.bus, name, hard_formula())
                clients.submit(ask_until, job, SPLIT, lambda: finished)
                eventually(lambda expected=expected: tasks() == list(expected))
        finally:
            finished.append(True)
        eventually(lambda: not tasks())


def test_sharing_and_splitting_get_a_races_spare_slots_in_turn(bus, race_only):
    def have_joined():
        workers = Scheduler(bus, "solver").worker_status().workers
        tasks = {ticket.task.partition(":")[2] for worker in workers for ticket in worker.tickets}
        return tasks == {"primary", "share#0", "split#0"} and moves_in(job)

    race_only("encode", "share", "split")
    job = publish(bus, "hard", hard_formula())
    ask_until(job, Request(), have_joined)
    assert read_status(bus, "hard").jobs[0].failure is None


def test_the_commands_show_the_share_refuted(service, name):
    def has_read_progress(key):
        """A client deletes each such result when it has taken it in."""
        is_result = f"{{{name}}}:result:".encode() in key
        return is_result and service.command("XINFO STREAM", key)["max-deleted-entry-id"] != b"0-0"

    job = publish(service.bus, name, hard_formula())
    ask_until(job, SPLIT, lambda: "refuted" in job.fields())
    with running("solve", "--job", name, "--strategy", "split", "--redis", service.url) as solving:
        eventually(lambda: any(map(has_read_progress, service.job_keys())))
        solving.terminate()
        assert "% of the search\ns UNKNOWN\n" in solving.stdout.read()
    assert "% refuted" in amoflow("status", "--job", name, redis=service.url).stdout
    easy = amoflow("solve", "-", "--strategy", "split", "--json", stdin="-1 0\n", redis=service.url)
    assert json.loads(easy.stdout).items() >= {"strategy": "split", "refuted": None}.items()


def test_a_local_split_joins_its_proofs_and_carries_on_after_a_stop(monkeypatch):
    monkeypatch.setattr("amobus.system.resources.cores", lambda: 3)
    monkeypatch.setattr("solver_worker.cubes.worker.FIRST_TURN_CONFLICTS", 5)
    shares = []
    with contextlib.closing(LocalJobs()) as jobs:
        job, results = publish(jobs, "pigeons", pigeons(6)), Results(proof := io.BytesIO())
        assert job.ask(replace(SPLIT, proof=True), results, int).status == "UNSAT"
        assert verifies(pigeons(6), proof.getvalue().decode())
        job = publish(jobs, "hard", pigeons(14))

        def note(result):
            shares.extend([result.refuted] if isinstance(result, Progress) else [])

        job.ask(SPLIT, Results(on_progress=note), lambda: any(shares) and until(0)())
        refuted, shares[:] = max(shares), []
        job.ask(SPLIT, Results(on_progress=note), lambda: shares and until(0)())
    assert shares[0] >= refuted > 0

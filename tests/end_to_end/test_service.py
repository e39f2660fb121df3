import json
import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import pytest

import amoflow as api
from amobus.errors import JobError
from amobus.scheduling.scheduler import Ticket
from amobus.store.holding import temporary_job
from amobus.store.jobs import Job
from amobus.store.requests import OpenRequest
from amobus.store.status import read_status
from amobus.wire.messages import Request
from amobus.wire.pieces import all_cliques
from amoflow.clients.cover_request import examine
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually
from benchmarks.service import small_jobs
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker.service.worker import SolverService
from tests.support import amoflow, dimacs, pairs_of, pigeons, publish, running, working


def test_many_producers_fill_one_job_over_shards(service, name):
    clauses = pigeons(7, seed=0)

    def produce(part):
        words = ["produce", "-", "--job", name, "--shard", f"step {part % 2}"]
        return amoflow(*words, stdin=dimacs(clauses[part::3]), redis=service.url).returncode

    with ThreadPoolExecutor(3) as producers:
        assert list(producers.map(produce, range(3))) == [0, 0, 0]
    assert amoflow("solve", "--job", name, redis=service.url).returncode == 20
    cliques = json.loads(amoflow("cliques", "--job", name, "--json", redis=service.url).stdout)
    assert pairs_of(cliques["cliques"]) == {
        frozenset((-c[0], -c[1])) for c in clauses if len(c) == 2
    }

    (job,) = json.loads(amoflow("status", "--job", name, "--json", redis=service.url).stdout)[
        "jobs"
    ]
    assert (job["mutexes"], job["clauses"], job["shards"], job["failure"]) == (196, 8, 2, None)
    assert job["backlog"] == {"clusterer": 0, "encoder": 0, "solver": 0}
    assert amoflow("delete", "--job", name, redis=service.url).returncode == 0
    assert not [key for key in service.job_keys() if name.encode() in key]


def test_a_file_that_turns_out_bad_adds_nothing(service, name):
    publish(service.bus, name, [[1]])
    text = "-1 2 3 0\n" * 200_000 + "oops\n"
    assert amoflow("produce", "-", "--job", name, stdin=text, redis=service.url).returncode == 1
    assert read_status(service.bus, name).jobs[0].clauses == 1


def test_lines_of_a_growing_file_come_out_as_clique_events(service, name, tmp_path):
    path, on_job = tmp_path / "growing.cnf", ["--job", name, "--redis", service.url, "--follow"]
    Job.create(service.bus, name)
    with (
        path.open("w", buffering=1) as file,
        running("produce", path, *on_job),
        running("cliques", *on_job, "--json") as watcher,
    ):

        def events_after(text, count):
            file.write(text)
            return [tuple(json.loads(watcher.stdout.readline()).values()) for _ in range(count)]

        assert events_after("-1 -2 0\n-1 -", 1) == [("add", [1, 2])]
        assert events_after("3 0\n-2 -3 0\n", 2) == [("add", [1, 2, 3]), ("retire", [1, 2])]


def test_a_request_is_answered_on_its_own_input_while_producers_go_on(rig):
    clauses = pigeons(6)
    job = publish(rig.bus, "plan", clauses[:-1])
    with OpenRequest(job, Request(strategy="encode", keep_warm=True)) as earlier:
        publish(rig.bus, "plan", clauses[-1:])
        with working(rig.bus, ClustererService(), EncoderService(), SolverService()):
            assert ask(job, Request(strategy="encode", keep_warm=True)).status == "UNSAT"
            assert list(earlier.results())[-1].status == "SAT"


def test_many_small_jobs_at_once_are_all_right(rig):
    rig.start_workers()
    small_jobs(rig, 40)
    assert rig.job_keys() == []


def test_an_endless_job_does_not_starve_a_small_one(rig):
    rig.start_workers(stages=["solver"])
    with OpenRequest(
        publish(rig.bus, "endless", pigeons(20)), Request(strategy="plain")
    ) as endless:
        list(endless.results(time.monotonic() + 0.5))
        assert (
            ask(publish(rig.bus, "small", pigeons(5)), Request(strategy="plain")).status == "UNSAT"
        )
        assert read_status(rig.bus, "endless").jobs[0].backlog["solver"] == 1


def test_jobs_spread_over_the_clusterers(rig):
    rig.start_workers(stages=["clusterer", "clusterer"])
    for number in range(8):
        examine(publish(rig.bus, f"job {number}", pigeons(3)), Request(), None, encode=False)
    assert len(set(rig.command("HVALS", "amoflow:{+}:clusterer:leases"))) == 2


def test_a_missing_stage_is_named(rig):
    rig.start_workers(stages=["solver", "clusterer"])
    publish(rig.bus, "plan", pigeons(3))
    assert "encoder:   NO WORKER ALIVE" in amoflow("status", redis=rig.url).stdout
    with running("solve", "--job", "plan", "--strategy", "encode", "--redis", rig.url) as process:
        assert "no encoder is alive" in process.stderr.readline()
        rig.start_worker("encoder")
        assert process.wait() == 20


def test_idle_jobs_are_dropped_from_memory_and_cost_no_command(rig):
    clusterer, solver = ClustererService(idle_seconds=0.3), SolverService(idle_seconds=0.3)
    with working(rig.bus, clusterer, EncoderService(), solver, lease_seconds=2):
        job = publish(rig.bus, "idle", pigeons(4))
        assert ask(job, Request(keep_warm=True, strategy="encode")).status == "UNSAT"
        eventually(
            lambda: not clusterer.remembers(Ticket("idle", "0:cover")) and not solver.cached_jobs()
        )
        eventually(lambda: not rig.command("EXISTS", "amoflow:{+}:clusterer:leases"))
        eventually(lambda: rig.command("OBJECT", "IDLETIME", job.key("job")) >= 2)
        assert ask(job, Request(keep_warm=True, strategy="encode")).status == "UNSAT"


def test_a_paused_job_is_covered_without_being_asked(service, name):
    job = publish(service.bus, name, pigeons(4))
    assert eventually(lambda: job.fields().get("entries:covers:0:cover")) == "1"


def test_storage_stays_proportional_to_the_mutexes(service, name):
    for member in range(2, 90):
        job = publish(service.bus, name, [[-older, -member] for older in range(1, member)])
        pieces = examine(job, Request(), None, encode=True).pieces
    assert len(all_cliques(pieces)) == 1
    kinds = [key.split(b":")[2] for key in service.job_keys() if name.encode() in key]
    assert kinds == [b"batches", b"covers", b"events", b"input", b"job"]
    assert service.command("XLEN", job.key("covers:0:cover")) == 1
    assert sum(len(part.event.cliques.literals) for part in pieces) < 89 * 88 // 2


def test_a_one_shot_job_expires_if_its_client_dies(rig):
    rig.start_workers()
    with running("solve", "-", "--strategy", "encode", "--redis", rig.url) as process:
        process.stdin.write(dimacs(pigeons(20)))
        process.stdin.close()
        eventually(lambda: any(b":result:" in key for key in rig.job_keys()))
    assert len(rig.job_keys()) == 7
    assert all(rig.command("TTL", key) > 0 for key in rig.job_keys())


def test_a_one_shot_job_lives_as_long_as_its_client(rig):
    with temporary_job(rig.bus, life_seconds=1.5) as job:
        publish(rig.bus, job.name, [[1]])
        time.sleep(2.5)
        assert len(rig.job_keys()) == 2
    assert rig.job_keys() == []


def test_an_exhausted_detector_fails_the_request_and_not_the_job(service, name):
    job = publish(service.bus, name, [[-a, -b] for a, b in combinations(range(1, 30), 2)])
    with pytest.raises(JobError, match="budget"):
        ask(job, Request(detector="exact", strategy="encode"))
    assert ask(job, Request(strategy="encode")).status == "SAT"


def test_up_keeps_its_jobs_across_a_restart_and_logs_one_line_an_event(tmp_path):
    job = "two\nlines"
    for clauses, expected in (([[1, 2]], True), ([[-1], [-2]], False)):
        with running("up", "--data", tmp_path / "data") as up:
            url = up.stdout.readline().strip()
            with api.Solver(clauses, redis=url, job=job) as solver:
                assert solver.solve() is expected
            if expected:
                assert "in use" in amoflow("up", "--data", tmp_path / "data").stderr
            up.send_signal(signal.SIGTERM)
            assert up.wait() == 0
            log = up.stderr.read()
    assert all(re.match(r"\S+Z info stage=\w+ job=\S+ \S", line) for line in log.splitlines())
    assert 'stage=solver job="two\\nlines" UNSAT' in log

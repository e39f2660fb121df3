import signal
import time
import zlib
from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest

import amoflow as api
from amobus.errors import JobError
from amobus.scheduling.scheduler import Scheduler, Ticket
from amobus.store.jobs import Job
from amobus.store.requests import OpenRequest
from amobus.store.status import read_status
from amobus.wire.messages import Request
from amoflow.clients.cover_request import examine
from amoflow.clients.solve_request import ask
from benchmarks.faults import one_round, survive
from benchmarks.rigs.rig import Rig, eventually
from benchmarks.rigs.topologies import Cluster, Replicated
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker.service.worker import SolverService
from tests.conftest import tool
from tests.support import amoflow, clauses_in, pigeons, publish, working


def busy_solvers(rig):
    return {
        worker.name
        for worker in Scheduler(rig.bus, "solver").worker_status().workers
        if worker.running
    }


def endless_request(rig):
    asked = OpenRequest(publish(rig.bus, "endless", pigeons(20)), Request(strategy="plain"))
    list(asked.results(time.monotonic() + 0.1))
    return asked


@pytest.mark.parametrize(
    ("servers", "server"), [(Rig, "embedded"), (Replicated, "redis-server"), (Cluster, "embedded")]
)
@pytest.mark.soak
def test_every_kind_of_fault_leaves_answers_right_and_no_key(servers, server):
    kinds, binary = one_round(servers), "" if server == "embedded" else tool(server)
    outcome = survive(servers, len(kinds), seed=1, binary=binary, pace=0.3)
    assert set(outcome.faults) == set(kinds)
    assert outcome.jobs["grown"] > 3
    assert outcome.jobs["split"] + outcome.jobs["solved before a split"] > 0
    assert outcome.jobs["held, then expired"] + outcome.jobs["expired in use"] > 0
    assert outcome.takeovers > 0
    assert outcome.leaked_keys == []


def test_a_long_solve_keeps_its_claim_and_sigterm_hands_it_over(rig):
    rig.start_workers("--lease", "2", stages=["solver"])
    with endless_request(rig):
        first = eventually(lambda: busy_solvers(rig))
        rig.start_workers("--lease", "2", stages=["solver"])
        time.sleep(3)
        assert busy_solvers(rig) == first
        process = rig.workers[0][1]
        process.terminate()
        assert process.wait() == 0
        eventually(lambda: busy_solvers(rig) - first)
    assert "fell silent" not in rig.log.read_text()


def test_a_paused_clusterer_is_replaced_and_comes_back_as_any_other(rig):
    rig.start_workers("--lease", "1", stages=["clusterer"])
    clauses, paused = pigeons(6), rig.workers[0][1]

    def cliques_after(more):
        found = examine(publish(rig.bus, "plan", more), Request(), None, encode=False).statistics
        return found.clique_counts.tolist()

    assert cliques_after(clauses[:28]) == [1]
    paused.send_signal(signal.SIGSTOP)
    rig.start_workers("--lease", "1", stages=["clusterer"])
    assert cliques_after(clauses[28:70]) == [3]
    paused.send_signal(signal.SIGCONT)
    rig.workers[1][1].terminate()
    assert cliques_after(clauses[70:]) == [6]


def test_another_worker_takes_a_warm_job_over_cold(rig):
    rig.start_workers("--lease", "1", stages=["solver"])
    with api.Solver(pigeons(4)[1:], redis=rig.url, strategy="plain") as solver:
        assert solver.solve()
        rig.workers[0][1].kill()
        rig.start_worker("solver", "--lease", "1")
        solver.add_clause(pigeons(4)[0])
        assert solver.solve() is False


def test_workers_go_on_after_a_server_comes_back_empty(rig):
    rig.start_workers()
    with api.Solver([[1]], redis=rig.url) as solver:
        assert solver.solve()
        rig.kill_server()
        rig.start_server()
        with pytest.raises(JobError, match="the server lost it"):
            solver.solve()
    assert ask(publish(rig.bus, "new", pigeons(4)), Request(strategy="encode")).status == "UNSAT"


def test_workers_forget_what_a_failover_has_undone(rig):
    rig.start_workers()
    request = Request(strategy="encode", keep_warm=True)
    job = publish(rig.bus, "plan", [[1, 2]])
    assert ask(job, request).status == "SAT"
    saved = {key: rig.command("DUMP", key) for key in rig.job_keys()}
    assert ask(publish(rig.bus, "plan", [[-1, 2], [1, -2], [-1, -2]]), request).status == "UNSAT"
    rig.command("DEL", *rig.job_keys())
    for key, value in saved.items():
        rig.command("RESTORE", key, 0, value)
    publish(rig.bus, "plan", [[-1, 2]])
    assert ask(job, request).status == "SAT"
    assert examine(job, request, None, encode=True).statistics.clauses_after == 2


@pytest.mark.parametrize(
    ("payload", "reason"),
    [(b"junk", "malformed"), (msgpack.packb({"format": 2, "kind": "input"}), "its format is 2")],
)
def test_a_bad_message_fails_its_job_and_no_other(service, name, payload, reason):
    job = Job.create(service.bus, name)
    service.command("XADD", job.key("input:0"), "0-1", "message", payload)
    service.command(
        "HSET", job.key("job"), "entries:input:0", 1, "checksum:input:0", zlib.crc32(payload)
    )
    service.command("XADD", "amoflow:{+}:clusterer:queue", "*", "nonsense", "")
    with pytest.raises(JobError, match=f"entry 1 of input:0 .*{reason}"):
        ask(job, Request())
    assert reason in amoflow("status", "--job", name, redis=service.url).stdout
    assert ask(publish(service.bus, name + "'", [[1]]), Request(strategy="encode")).status == "SAT"


@pytest.mark.parametrize("log", [b":events:", b":batches:", b":covers:"])
def test_a_trimmed_stream_of_any_stage_fails_one_request_and_is_made_again(service, name, log):
    job = publish(service.bus, name, pigeons(6))
    assert ask(job, Request(strategy="encode")).status == "UNSAT"
    (key,) = (key for key in service.job_keys() if name.encode() in key and log in key)
    service.command("XTRIM", key, "MAXLEN", 0)
    with pytest.raises(JobError, match=r"a request .* failed.* was lost"):
        ask(job, Request(strategy="encode"))
    assert ask(job, Request(strategy="encode")).status == "UNSAT"


@pytest.mark.parametrize("task", ["0:bnads", "zero:cover"])
def test_a_misspelt_ticket_does_no_harm(rig, task):
    job = publish(rig.bus, "plan", pigeons(3))
    Scheduler(rig.bus, "clusterer").enqueue(Ticket("plan", task))
    rig.start_workers()
    assert ask(job, Request(strategy="encode")).status == "UNSAT"


@pytest.mark.parametrize("fussy", [ClustererService, EncoderService])
def test_a_stage_that_keeps_raising_fails_the_request_and_spares_the_job(rig, fussy, monkeypatch):
    def fuss(*_):
        raise KeyError("fuss")

    with working(rig.bus, ClustererService(), EncoderService()):
        with monkeypatch.context() as patched:
            patched.setattr(fussy, "run", fuss)
            job = publish(rig.bus, "poison", pigeons(4))  # Earlier, its ticket could be served.
            with pytest.raises(JobError, match=r"0:cover crashed: KeyError: 'fuss' \(5 times\)"):
                examine(job, Request(), None, encode=True)
            exported = amoflow("encode", "--job", "poison", redis=rig.url)
        assert exported.returncode == 0
        assert sorted(clauses_in(exported.stdout)) == sorted(pigeons(4))
        assert examine(job, Request(), None, encode=True).statistics.mutexes == 40


def test_a_producer_does_not_wait_for_a_clusterer_that_has_given_up(rig, monkeypatch):
    monkeypatch.setattr(ClustererService, "run", lambda *_: 1 / 0)
    monkeypatch.setattr("amobus.store.publisher.MAX_BACKLOG_ENTRIES", 1)
    with working(rig.bus, ClustererService()):
        for _ in range(3):
            job = publish(rig.bus, "poison", [[1]])
    assert job.fields()["clauses"] == "3"


def test_a_task_whose_worker_keeps_dying_fails_its_request_and_spares_the_job(rig):
    with endless_request(rig) as asked, ThreadPoolExecutor(1) as client:
        waiting = client.submit(list, asked.results())
        (request,) = (key for key in rig.job_keys() if b":request:" in key)
        for death in (b"1", b"2", b"3", b"4", b"5"):
            worker = rig.start_worker("solver", "--lease", "0.5")
            eventually(
                lambda death=death: rig.command("HGET", request, "attempts:primary") == death
            )
            worker.kill()
        with working(rig.bus, SolverService(), lease_seconds=1):
            with pytest.raises(JobError, match="crashed its worker 5 times"):
                waiting.result()
            job = publish(rig.bus, "endless", [[]])
            assert ask(job, Request(strategy="plain")).status == "UNSAT"
    assert read_status(rig.bus, "endless").jobs[0].failure is None


def test_a_request_that_expired_during_a_pause_is_made_again(rig):
    job = publish(rig.bus, "plan", [[1]])
    with ThreadPoolExecutor(1) as client:
        asking = client.submit(ask, job, Request(strategy="plain"))
        rig.command("DEL", *eventually(lambda: [k for k in rig.job_keys() if b":request:" in k]))
        rig.start_workers(stages=["solver"])
        assert asking.result().status == "SAT"

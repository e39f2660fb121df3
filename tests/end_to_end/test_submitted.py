"""`submit`, `result`, `cancel`, and the requests of other programs."""

import json
import signal
import time
from random import Random

import msgpack
import pytest

import amoflow as api
from amobus.errors import JobError
from amobus.formula.rows import ints
from amobus.scheduling.scheduler import Scheduler
from amobus.store import submitted
from amobus.store.durability import DURABLE_OPTIONS
from amobus.store.holding import holding, temporary_job
from amobus.store.jobs import Job, delete_job
from amobus.store.publisher import Publisher
from amobus.store.requests import Snapshot
from amobus.store.status import is_current, read_status
from amobus.store.uploads import withdraw
from amobus.wire.keys import stage_prefix
from amobus.wire.messages import Incumbent, Input, Request
from benchmarks.rigs.rig import Rig, eventually
from examples.foreign_producer import Client
from producers.service import Destination, produce_whole
from solver_worker.service.submitted import settled
from solver_worker.service.worker import SolverService
from tests.optimisation.problems import random_graph
from tests.support import (
    amoflow,
    hard_formula,
    pigeons,
    publish,
    running,
    satisfies,
    working,
)

PLAIN = Request(strategy="plain")  # It needs no other stage.


def commands(rig, name):
    return lambda *words, **options: amoflow(*words, "--job", name, redis=rig.url, **options)


def ended(job, request):
    eventually(lambda: submitted.state_of(job, request) not in submitted.PENDING)
    return submitted.read(job, request)


def has_a_model(job, request):
    return any(isinstance(found, Incumbent) for found in submitted.read(job, request).results)


def is_idle(rig):
    return not any(w.running for w in Scheduler(rig.bus, "solver").worker_status().workers)


def test_a_request_waits_for_workers_and_is_about_the_input_at_its_submission(rig):
    run, clauses = commands(rig, "plan"), pigeons(5)
    publish(rig.bus, "plan", clauses[1:])
    first = run("submit")
    assert (first.returncode, "no solver is alive" in first.stderr) == (0, True)
    publish(rig.bus, "plan", clauses[:1], shard=3)
    second = json.loads(run("submit", "--json").stdout)["id"]
    waiting = run("result", "--json")
    found = json.loads(waiting.stdout)
    assert (waiting.returncode, found["id"], found["state"]) == (0, second, "waiting")
    assert (found["status"], found["statistics"]["mutexes"]) == ("UNKNOWN", 75)
    assert run("result", "--wait", "--timeout", "0.1").stdout.endswith("s UNKNOWN\n")

    rig.start_workers()
    assert run("result", "--wait").returncode == 20
    earlier = run("result", first.stdout.strip(), "--wait", "--json")
    found = json.loads(earlier.stdout)
    assert (earlier.returncode, found["state"], found["is_current"]) == (10, "done", False)
    assert (list(found["input"]), "has changed since" in earlier.stderr) == (["0"], True)
    assert satisfies(found["model"], clauses[1:])
    (job,) = json.loads(run("status", "--json").stdout)["jobs"]
    assert job["requests"] == [{"id": key, "state": "done"} for key in (found["id"], second)]
    assert (job["verdict"], job["is_current"], job["backlog"]["solver"]) == ("UNSAT", True, 0)
    assert "requests: 2 done" in run("status").stdout
    run("delete")
    assert rig.job_keys() == []


@pytest.mark.parametrize(
    ("words", "code", "complaint"),
    [
        ("result", 1, "has no submitted request"),
        ("result nobody", 1, "has no request 'nobody'"),
        ("cancel nobody", 1, "has no request 'nobody'"),
        ("submit --proof p.drat", 2, "keeps no proof"),
        ("submit --timeout nan", 2, "seconds"),
        ("submit --strategy improve", 1, "only minimises"),
        ("solve --follow --proof p.drat", 2, "writes no proof"),
    ],
)
def test_a_wrong_call_names_its_cause(service, name, words, code, complaint):
    job = publish(service.bus, name, [[1]])
    done = commands(service, name)(*words.split())
    assert (done.returncode, complaint in done.stderr) == (code, True)
    assert submitted.states(job) == {}


def test_requests_and_answers_survive_the_workers_the_server_and_the_loss_of_their_tickets():
    with Rig(DURABLE_OPTIONS) as rig:
        rig.start_workers("--lease", "0.5", stages=["solver"])
        job = publish(rig.bus, "plan", [[1, 2]])
        answered = ended(job, submitted.submit(job, PLAIN))
        rig.workers.pop()[1].kill()
        pending = submitted.submit(publish(rig.bus, "plan", pigeons(4)), PLAIN)
        eventually(lambda: not Scheduler(rig.bus, "solver").worker_status().workers)
        rig.command("DEL", *(stage_prefix("solver") + key for key in ("queue", "rung")))
        rig.kill_server()
        rig.start_server()
        rig.start_workers("--lease", "0.5", stages=["solver"])
        assert ended(job, pending).results[-1].status == "UNSAT"
        assert satisfies(submitted.read(job, answered.id).results[-1].model.tolist(), [[1, 2]])
        eventually(lambda: not rig.command("EXISTS", stage_prefix("solver") + "submitted"))


@pytest.mark.parametrize(("deaths", "state"), [(19, "done"), (20, "failed")])
def test_a_request_outlasts_many_deaths_of_its_worker_but_not_all(rig, deaths, state):
    job = publish(rig.bus, "plan", [[1]])
    request = submitted.submit(job, PLAIN)
    (key,) = (key for key in rig.job_keys() if b":request:" in key)
    rig.command("HSET", key, "attempts:primary", deaths)
    with working(rig.bus, SolverService()):
        found = ended(job, request)
    assert (found.state, "its worker 20 times" in found.failure) == (state, state == "failed")


def test_cancel_keeps_the_best_model_and_leaves_other_requests_alone(rig):
    rig.start_workers("--slots", "2")
    run, problem = commands(rig, "graph"), random_graph(Random(0), 400, 0.05)
    job = problem.publish(rig.bus, "graph")
    first, second = (run("submit").stdout.strip() for _ in range(2))
    eventually(lambda: has_a_model(job, first) and has_a_model(job, second))
    assert "cancelled 1 request of" in run("cancel", first).stderr
    assert submitted.states(job) == {first: "cancelled", second: "running"}
    for request, state in submitted.states(job).items():
        done = run("result", request, "--json")
        found = json.loads(done.stdout)
        assert (done.returncode, found["state"], found["optimal"]) == (10, state, False)
        assert found["cost"] == problem.cost(found["model"])

    with (
        running("solve", "--job", "graph", "--redis", rig.url) as solving,
        running("result", "--wait", "--job", "graph", "--redis", rig.url) as leaving,
    ):
        assert solving.stdout.readline()[0] == leaving.stdout.readline()[0] == "o"
        leaving.send_signal(signal.SIGTERM)
        assert "s SATISFIABLE" in leaving.communicate()[0]
        assert "cancelled 2 requests" in run("cancel").stderr
        output, warnings = solving.communicate()
    assert (solving.returncode, "s SATISFIABLE" in output) == (10, True)
    assert "was cancelled" in warnings
    eventually(lambda: is_idle(rig))
    assert "cancelled 0 requests" in run("cancel", first).stderr


def test_a_waiting_solver_hears_that_it_was_cancelled(service, name):
    def cancel_once_asked(_):
        submitted.cancel(job)

    job = random_graph(Random(0), 400, 0.05).publish(service.bus, name)
    solver = api.Solver(redis=service.url, job=name)
    with solver, pytest.raises(api.JobError, match="was cancelled"):
        solver.minimize(on_improvement=cancel_once_asked)


def test_a_time_out_counts_from_the_start(rig):
    job = publish(rig.bus, "hard", hard_formula())
    request = submitted.submit(job, Request(strategy="plain", timeout=0.3))
    time.sleep(0.4)
    assert "waiting" in commands(rig, "hard")("result").stdout
    rig.start_workers(stages=["solver"])
    done = commands(rig, "hard")("result", "--wait")
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, f"c request {request}: done")
    assert done.stdout.endswith("s UNKNOWN\n")


def test_a_job_keeps_those_that_ended_last_within_its_limits(rig, monkeypatch):
    monkeypatch.setattr(submitted, "MOST_REQUESTS", 3)
    job = publish(rig.bus, "plan", [[100]])
    first, *others = (submitted.submit(job, PLAIN) for _ in range(3))
    with pytest.raises(JobError, match="3 pending requests, which is the limit"):
        submitted.submit(job, PLAIN)
    for request in others:
        submitted.cancel(job, request)
    submitted.cancel(job, last := submitted.submit(job, PLAIN))
    with working(rig.bus, SolverService()):
        ended(job, first)
        assert list(submitted.states(job)) == [first, others[1], last]
        monkeypatch.setattr(submitted, "MOST_BYTES", 400)
        only = ended(job, submitted.submit(job, PLAIN)).id
    names = rig.command("HKEYS", job.key("submitted"))
    assert {name.partition(b":")[2] for name in names} == {only.encode(), b""}


def test_a_job_expires_only_after_its_requests_have_ended(rig):
    job = publish(rig.bus, "plan", [[1]])
    job.expire(60)
    request = submitted.submit(job, PLAIN)
    job.expire(0.05)
    time.sleep(0.2)
    assert submitted.states(job) == {request: "waiting"}
    rig.start_workers(stages=["solver"])
    eventually(lambda: rig.job_keys() == [])


def test_a_withdrawal_drops_only_the_answers_that_rest_on_it(rig):
    job = publish(rig.bus, "plan", [[1, 2]])
    stream = Publisher(job)
    with working(rig.bus, SolverService()):
        before = ended(job, submitted.submit(job, PLAIN)).id
    pending_before = submitted.submit(job, PLAIN)
    with pytest.raises(ValueError, match="bad line"), stream.stream("lines"):  # noqa: PT012
        stream.publish(Input(mutexes=ints([1, 2, 1, -2, -1, 2])))
        submitted.cancel(job, pending_before)
        with working(rig.bus, SolverService()):
            after = ended(job, submitted.submit(job, PLAIN))
        pending_after = submitted.submit(job, PLAIN)
        raise ValueError("a bad line")
    assert after.results[-1].status == "UNSAT"
    assert "only a part of lines" in commands(rig, "plan")("submit").stderr
    withdraw(job, "lines")

    assert list(submitted.states(job).values()) == ["done", "cancelled", "failed", "waiting"]
    assert read_status(rig.bus, "plan").jobs[0].verdict is None
    assert is_current(job, submitted.read(job, before).entries)
    failed = commands(rig, "plan")("result", after.id, "--json")
    found = json.loads(failed.stdout)
    assert (failed.returncode, found["state"], found["status"]) == (1, "failed", "UNKNOWN")
    assert "input that was withdrawn" in failed.stderr
    with working(rig.bus, SolverService()):
        assert {ended(job, r).results[-1].status for r in (before, pending_after)} == {"SAT"}


def test_a_running_request_on_earlier_input_goes_on_after_a_withdrawal(rig):
    rig.start_workers("--lease", "0.5")
    job = random_graph(Random(0), 400, 0.05).publish(rig.bus, "graph")
    request = submitted.submit(job, Request())
    eventually(lambda: has_a_model(job, request))
    entries, upload = submitted.read(job, request).entries, Publisher(job)
    with pytest.raises(KeyboardInterrupt), upload.upload("digest", "file"):  # noqa: PT012
        upload.publish(Input(mutexes=ints([1, 2])))
        raise KeyboardInterrupt
    withdraw(job, "file")
    eventually(lambda: read_status(rig.bus, "graph").jobs[0].cost)
    found = submitted.read(job, request)
    assert (found.state, found.entries) == ("running", entries)


def test_input_that_may_be_lost_gives_unsat_but_no_model(service, name):
    job = random_graph(Random(0), 9, 0.3).publish(service.bus, name)
    service.command("HSET", job.key("job"), "run", "an earlier one")
    found = ended(job, submitted.submit(job, Request()))
    assert (found.state, "may have lost input" in found.failure) == ("failed", True)
    assert not has_a_model(job, found.id)
    assert read_status(service.bus, name).jobs[0].verdict is None
    refuted = ended(job, submitted.submit(job, Request(assumptions=ints([1, -1]))))
    assert refuted.results[-1].status == "UNSAT"


def test_the_requests_of_a_job_that_fails_fail_too(rig):
    job = publish(rig.bus, "plan", [[1]])
    submitted.submit(job, PLAIN)
    job.fail("a bad message")
    done = commands(rig, "plan")("result", "--wait")
    assert (done.returncode, done.stdout, "a bad message" in done.stderr) == (1, "", True)


def test_another_program_asks_under_assumptions_and_cancels(service, name):
    client = Client(service.url, name)
    client.publish([(1, 2)], [[1, 2, 3]])
    assert sorted(client.wait(client.submit([1, 2, 3]))["core"]) == [1, 2]
    assert client.wait(client.submit([-1, -3]))["model"] == [-1, 2, -3]
    problem = random_graph(Random(0), 400, 0.05)
    job = problem.publish(service.bus, name)
    service.command("HDEL", job.key("job"), "soft")  # As if its producer did not count them.
    request = client.submit()
    eventually(lambda: client.read(request)["cost"])
    client.cancel(request)
    found = client.wait(request)
    assert (found["state"], found["cost"]) == ("cancelled", problem.cost(found["model"]))


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        (b"\xc1", "not msgpack"),
        (b"", "malformed"),
        ({"kind": "input"}, "does not belong"),
        ({"format": 2}, "its format is 2"),
        ({"assumptions": [1]}, "not a bin"),
        ({"assumptions": bytes(4)}, "a literal is 0"),
        ({"asumptions": b""}, "unknown field"),
        ({"timeout": float("nan")}, "timeout"),
        ({"strategy": "luck"}, "no strategy 'luck'"),
        ({"solver": "oracle"}, "no solver 'oracle'"),
        ({"detector": "a:b"}, "no detector"),
        ({"encoding": "unary"}, "no encoding"),
        ({"min_clique": -1}, "min_clique"),
        ({"proof": True}, "no proof"),
    ],
)
def test_a_malformed_request_fails_alone(service, name, fields, complaint):
    job, client = publish(service.bus, name, pigeons(4)), Client(service.url, name)
    is_map = isinstance(fields, dict)
    message = msgpack.packb({"format": 1, "kind": "request", **fields}) if is_map else fields
    service.command("HSET", job.key("submitted"), "request:my é @:{", message)
    sound = client.submit()
    found = client.wait("my é @:{")
    assert (found["state"], complaint in found["failure"]) == ("failed", True), found
    assert client.wait(sound)["status"] == "UNSAT"
    assert job.fields().keys().isdisjoint(["failure", "revision"])
    assert complaint in commands(service, name)("result", "my é @:{").stderr


def test_a_long_queue_runs_a_few_at_a_time_and_holds_up_no_other_job(rig):
    def running_ones():
        return [key for key, state in submitted.states(job).items() if state == "running"]

    rig.start_workers("--slots", "2")
    job = publish(rig.bus, "hard", hard_formula())
    queue = [submitted.submit(job, PLAIN) for _ in range(40)]
    eventually(lambda: running_ones() == queue[:4])
    easy = publish(rig.bus, "easy", [[1]])
    assert ended(easy, submitted.submit(easy, Request())).state == "done"
    assert running_ones() == queue[:4]
    submitted.cancel(job, queue[1])
    eventually(lambda: running_ones() == [queue[0], *queue[2:5]])


def test_a_request_waits_for_an_upload_and_takes_no_later_one(rig, monkeypatch):
    def submit_first(publisher, batch, publish=Publisher.publish):
        asked.append(submitted.submit(publisher.job, PLAIN))
        publish(publisher, batch)

    asked = []
    with holding(rig.bus, "plan") as hold, monkeypatch.context() as patched:
        patched.setattr(Publisher, "publish", submit_first)
        produce_whole(Destination(hold, 0), [Input(mutexes=ints([1, 2]))], "file")
    job = publish(rig.bus, "plan", [[1], [2]])
    with working(rig.bus, SolverService()):
        found = ended(job, asked[0])
    assert (found.entries, found.results[-1].status) == ({0: 1}, "SAT")


def test_a_request_with_uncounted_soft_clauses_minimises_from_the_start_after_a_takeover(rig):
    job = random_graph(Random(0), 400, 0.05).publish(rig.bus, "graph")
    rig.command("HDEL", job.key("job"), "soft")
    request = submitted.submit(job, Request(strategy="plain"))
    with working(rig.bus, SolverService()):
        eventually(lambda: submitted.read(job, request).request.minimises)
        own = rig.command("HGET", job.key("submitted"), f"open:{request}").decode()
        snapshot = Snapshot.parse(job, rig.command("HGETALL", job.key(f"request:{own}")))
        submitted.cancel(job)
    assert settled(snapshot, snapshot.counts.soft).request.minimises


def test_an_answer_is_not_current_once_input_may_be_lost(service, name):
    job = publish(service.bus, name, [[1]])
    entries = ended(job, submitted.submit(job, PLAIN)).entries
    assert is_current(job, entries)
    service.command("HSET", job.key("job"), "run", "an earlier one")
    assert not json.loads(commands(service, name)("result", "--json").stdout)["is_current"]


def test_a_request_in_a_key_of_the_wrong_type_harms_nothing(service, name):
    job = publish(service.bus, name, [[1]])
    service.command("XADD", job.key("submitted"), "*", "request:mine", b"")
    assert read_status(service.bus, name).jobs[0].requests == []
    assert ended(job, submitted.submit(job, PLAIN)).state == "done"


def test_a_request_for_no_job_is_cleared_up(service, name):
    client = Client(service.url, name)
    service.command("HSET", client.prefix + "submitted", "request:mine", b"")
    client.cancel("mine")
    eventually(lambda: not service.command("EXISTS", client.prefix + "submitted"))
    with temporary_job(service.bus) as job, pytest.raises(JobError, match="it is temporary"):
        submitted.submit(job, PLAIN)


def test_a_request_for_a_deleted_job_reaches_no_later_one(rig):
    job = publish(rig.bus, "plan", [[1]])
    delete_job(rig.bus, "plan")
    rig.command("HSET", job.key("submitted"), "request:late", b"")
    assert submitted.states(Job.create(rig.bus, "plan")) == {}

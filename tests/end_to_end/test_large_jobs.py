"""What keeps a large job within memory: pacing, lifetimes, and working shard by shard."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest

from amobus.errors import ServerError, TimedOut
from amobus.formula.rows import ints
from amobus.scheduling.scheduler import Scheduler, Ticket
from amobus.store import covers
from amobus.store import publisher as publishing
from amobus.store.jobs import Job, delete_job
from amobus.store.publisher import Publisher
from amobus.store.status import read_status
from amobus.system import temporary
from amobus.wire.messages import Input, Request
from amoflow.clients.cover_request import examine
from amoflow.clients.solve_request import ask
from amoflow.output import formulas, summary
from amoflow.requests.encoding_options import make_cover_request
from amoflow.requests.results import until
from benchmarks.rigs.rig import Rig, eventually
from clusterer import service as clustering
from producers.batching import clause_batches
from producers.generators import latin
from tests.support import amoflow, clauses_in, pigeons, projected_models, publish, working

(BATCH,) = clause_batches(latin(14).clauses())


def fill(publisher, batches):
    for _ in range(batches):
        publisher.publish(BATCH)


def test_a_server_that_stays_full_says_so_and_keeps_what_it_accepted(monkeypatch):
    monkeypatch.setattr(publishing, "FULL_SERVER_SECONDS", 0)
    with Rig(["--maxmemory", "8mb"]) as rig:
        rig.start_workers()
        publisher = Publisher(publish(rig.bus, "big", [[1], [-1]]))
        with pytest.raises(ServerError, match=r"is full \(maxmemory\)"):
            fill(publisher, 100)
        answer = ask(publisher.job, Request(strategy="encode"))
        assert answer.status == "UNSAT"
        assert answer.statistics.mutexes == publisher.sequence * BATCH.mutex_count > 0
        assert delete_job(rig.bus, "big")


def test_a_producer_slows_down_and_then_waits_for_room(monkeypatch, caplog):
    monkeypatch.setattr(publishing, "_BYTES_PER_LOOK", 1)
    with Rig(["--maxmemory", "12mb"]) as rig, ThreadPoolExecutor() as producers:
        fill(Publisher(Job.create(rig.bus, "old")), 12)
        filling = producers.submit(fill, Publisher(Job.create(rig.bus, "new")), 14)
        eventually(lambda: "waiting up to 600 s for room" in caplog.text or filling.done())
        assert "publishing slowly" in caplog.text
        assert not filling.done()
        delete_job(rig.bus, "old")
        filling.result()
        assert read_status(rig.bus, "new").jobs[0].mutexes == 14 * BATCH.mutex_count


def test_a_producer_waits_for_shards_that_nobody_announced(rig, monkeypatch):
    monkeypatch.setattr(publishing, "MAX_JOB_BACKLOG", 3)
    monkeypatch.setattr(publishing, "_BYTES_PER_LOOK", 0)
    job, mutex = Job.create(rig.bus, "plan"), Input(ints([1, 2]))
    for shard in range(1, 5):
        Publisher(job, shard, detector="").publish(mutex)
    with pytest.raises(TimedOut):
        Publisher(job).publish(mutex, until(0))
    with working(rig.bus, clustering.ClustererService()):
        Publisher(job).publish(mutex, until(time.monotonic() + 60))
    assert job.fields()["entries:input:0"] == "1"


def test_a_job_expires_whole_and_only_once_it_is_left_alone(service, name):
    def keys():
        return [key for key in service.job_keys() if name.encode() in key]

    words = ["produce", "-", "--job", name, "--redis", service.url, "--expire"]
    assert amoflow(*words, "nan", stdin="1 0\n").returncode == 2
    assert amoflow(*words, "3600", stdin="-1 -2 0\n").returncode == 0
    assert read_status(service.bus, name).jobs[0].life_seconds == 3600
    job = Job.open(service.bus, name)
    for use in (
        lambda: publish(service.bus, name, pigeons(3), shard=1),
        lambda: ask(job, Request(strategy="encode")),
    ):
        job.renew(100)
        use()
        assert all(service.command("TTL", key) > 3500 for key in keys() if b":re" not in key)
    job.expire(0.1)
    eventually(lambda: not keys())


def held_after(bus, clusterer, shard, first):
    """The shards whose graphs are kept after a mutex for this one, and a stray ticket for 1."""
    job = publish(bus, "plan", [[-first, -first - 1]], shard)
    Scheduler(bus, "clusterer").enqueue(Ticket("plan", "1:cover"))
    found = examine(job, Request(), None, encode=False).statistics
    assert found.clauses_after == found.mutexes
    eventually(lambda: Scheduler(bus, "clusterer").worker_status().spare_slots == 1)
    return [s for s in (1, 2, 3) if clusterer.remembers(Ticket("plan", f"{s}:cover"))]


def test_the_clusterer_keeps_the_graphs_of_the_latest_shard_and_of_those_that_return(
    rig, monkeypatch
):
    monkeypatch.setattr(clustering, "RESTING_MUTEXES_PER_JOB", 0)
    monkeypatch.setattr(clustering, "_PAUSE_SECONDS", 0)
    clusterer = clustering.ClustererService()
    with working(rig.bus, clusterer):
        assert [held_after(rig.bus, clusterer, s, 10 * s) for s in (1, 2, 3)] == [[1], [2], [3]]
        assert held_after(rig.bus, clusterer, 1, 50) == [1]
        assert held_after(rig.bus, clusterer, 2, 60) == [1, 2]


def test_a_stray_ticket_does_not_make_a_shard_the_latest(rig, monkeypatch):
    monkeypatch.setattr(clustering, "RESTING_MUTEXES_PER_JOB", 1)
    clusterer = clustering.ClustererService()
    with working(rig.bus, clusterer):
        assert [held_after(rig.bus, clusterer, s, 10 * s) for s in (1, 2)] == [[1], [1, 2]]
        first = eventually(lambda: clusterer._states.get(Ticket("plan", "1:cover")))
        ran = first.last_run
        Scheduler(rig.bus, "clusterer").enqueue(Ticket("plan", "1:cover"))
        eventually(lambda: first.last_run > ran)
        assert held_after(rig.bus, clusterer, 3, 30) == [2, 3]


def test_a_job_that_is_written_in_parts_has_the_same_models_and_figures(service, name, monkeypatch):
    monkeypatch.setattr(covers, "_EVENTS_PER_PART", 1)
    monkeypatch.setattr(temporary, "_BYTES_IN_MEMORY", 1)
    shards = [
        [[1, 5, 9], *([-a, -b] for a, b in product(range(1, 6), range(6, 11)))],
        [[-a, -b] for a in range(5, 13) for b in range(5, a)],
        [[2, 3, -12], *([a, -b] for a, b in product(range(1, 5), range(8, 13)))],
    ]
    for shard, clauses in enumerate(shards):
        job = publish(service.bus, name, clauses, shard)
    whole, parts = (
        examine(job, make_cover_request(), None, True, in_parts=p) for p in (False, True)
    )
    assert len(list(parts.parts)) == 3
    assert summary.as_json(parts.statistics, {}) == summary.as_json(whole.statistics, {})
    expected = projected_models([clause for clauses in shards for clause in clauses], 12)
    _, knf = formulas.knf(parts, formulas.encoded_in_knf(parts), 3)
    for text in (formulas.dimacs(parts, []), knf):
        assert projected_models(clauses_in(b"".join(text), strict=True), 12) == expected

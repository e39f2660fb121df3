"""A cluster's slots move, key by key, under jobs that are in use."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from redis.crc import key_slot

from amobus.formula.rows import ints
from amobus.store import submitted
from amobus.store.jobs import Job, delete_job
from amobus.store.publisher import Publisher
from amobus.store.status import read_status
from amobus.wire.messages import Input, Request
from amoflow.clients.cover_request import examine
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually
from benchmarks.rigs.topologies import Cluster
from benchmarks.rigs.workloads import Workload
from tests.conftest import tool
from tests.optimisation.problems import clique_colouring
from tests.support import hard_formula, publish


@pytest.fixture(scope="module", params=["embedded", "redis-server"])
def cluster(request):
    with Cluster(binary="" if request.param == "embedded" else tool(request.param)) as cluster:
        cluster.start_workers()
        yield cluster


@pytest.mark.soak
def test_a_job_moves_under_forty_writing_shards(cluster, name):
    job, done = Job.create(cluster.bus, name), threading.Event()

    def write(shard):
        publisher, count = Publisher(job, shard), 0
        while not done.wait(0.05):
            count += 1
            publisher.publish(Input(ints([1000 * shard + 1, 1000 * shard + 1 + count])))
        publisher.close()
        return count

    with ThreadPoolExecutor(40) as writers:
        counts = writers.map(write, range(40))
        try:
            eventually(lambda: sum(b":input:" in key for key in cluster.job_keys()) == 40)
            for _ in range(2):
                assert cluster.move_slot(job.key("job").encode(), pause=0.02) > 40
        finally:
            done.set()
        written = sum(counts)
    statistics = examine(job, Request(), None, encode=True).statistics
    assert statistics.mutexes == statistics.clauses_after == written
    assert ask(job, Request()).status == "SAT"
    delete_job(cluster.bus, name)
    assert cluster.job_keys() == []


@pytest.mark.soak
def test_solves_go_on_while_the_schedulers_slot_and_their_own_move(cluster):
    done = threading.Event()

    def keep_solving(name):
        solved = 0
        while not done.is_set():
            Workload.pigeons(solved, holes=6).run(cluster.bus, name, instalments=4)
            solved += 1
        return solved

    with ThreadPoolExecutor(2) as clients:
        solved = clients.map(keep_solving, ["a", "b"])
        try:
            for tag in [b"{+}", b"{a}", b"{b}"] * 2:
                done.wait(0.3)
                cluster.move_slot(tag, pause=0.03)
        finally:
            done.set()
        assert min(solved) > 0
    assert cluster.job_keys() == []


@pytest.mark.soak
def test_a_job_moves_while_it_is_minimised_under_ever_new_assumptions(cluster, name):
    job = clique_colouring(3, 4).publish(cluster.bus, name)
    requests = [Request(assumptions=ints([v]), minimises=True) for v in range(20, 30)]
    with ThreadPoolExecutor(1) as client:
        answers = client.map(lambda request: ask(job, request).optimum, requests)
        cluster.move_slot(job.key("job").encode(), pause=0.02)
        assert list(answers) == [3] * len(requests)
    delete_job(cluster.bus, name)
    eventually(lambda: not [key for key in cluster.job_keys() if name.encode() in key])


@pytest.mark.soak
def test_a_job_that_is_moving_holds_up_neither_status_nor_the_sweep_of_others(cluster):
    moving, other = (publish(cluster.bus, job, hard_formula()) for job in ("moving", "other"))
    submitted.submit(moving, Request(strategy="plain"))
    slot = key_slot(moving.key("job").encode())
    source = cluster._owners[slot]
    target = next(node for node in cluster.nodes if node is not source)
    target.command("CLUSTER", "SETSLOT", slot, "IMPORTING", source.command("CLUSTER", "MYID"))
    source.command("CLUSTER", "SETSLOT", slot, "MIGRATING", target.command("CLUSTER", "MYID"))
    try:
        eventually(lambda: "wait for the server" in cluster.log.read_text(), 20)
        assert len(read_status(cluster.bus, moving.name).jobs[0].requests) == 1
        with Publisher(other).upload("digest", "file"):
            request = submitted.submit(other, Request(timeout=0))
        eventually(lambda: submitted.state_of(other, request) == "done")
    finally:
        for node in (source, target):
            node.command("CLUSTER", "SETSLOT", slot, "STABLE")
    for job in (moving, other):
        delete_job(cluster.bus, job.name)

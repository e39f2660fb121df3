"""The primary changes under running clients and workers."""

import contextlib
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

import amoflow as api
from amobus.errors import DamagedJob, InputError, ServerError
from amobus.formula.rows import Rows
from amobus.server.addresses import Address
from amobus.server.connection import Bus
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest, Snapshot
from amobus.wire.messages import Input, Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually, free_port
from benchmarks.rigs.topologies import Cluster, Replicated, Watched
from tests.conftest import tool
from tests.support import amoflow, pigeons, publish, running


@pytest.mark.parametrize("server", ["embedded", "redis-server"])
@pytest.mark.soak
def test_clients_and_workers_leave_a_demoted_primary(server):
    with Replicated(binary="" if server == "embedded" else tool(server)) as rig:
        clauses = pigeons(6)
        rig.start_workers(stages=["clusterer", "encoder"])
        with api.Solver(clauses[1:], redis=rig.url, job="plan", strategy="encode") as solver:
            solver.flush()
            with running("solve", "--job", "plan", "--redis", rig.url) as waiting:
                assert "no solver is alive" in waiting.stderr.readline()
                rig.fail_over()
                rig.start_worker("solver")
                assert waiting.wait() == 10
            solver.add_clause(clauses[0])
            rig.fail_over()
            assert solver.solve(timeout=60) is False


@pytest.mark.soak
def test_a_producer_follows_a_cluster_to_the_promoted_replica():
    with Cluster(binary=tool("redis-server")) as rig:
        primary, replica = rig.add_replica(b"{plan}")
        with api.Solver([[1]], redis=rig.url, job="plan") as solver:
            solver.flush()
            primary.kill()
            replica.command("CLUSTER", "FAILOVER", "TAKEOVER")
            solver.add_clause([-1])
        assert replica.command("XLEN", "amoflow:{plan}:input:0") == 2


def test_a_server_with_replicas_must_allow_waiting_for_them():
    with Replicated() as rig:
        rig.command("ACL", "SETUSER", "default", "-wait")
        with pytest.raises(ServerError, match="no permissions to run the 'wait'"):
            publish(rig.bus, "plan", [[1]])


def test_input_is_accepted_only_once_the_replica_has_it():
    with Replicated() as rig, ThreadPoolExecutor(1) as producer:
        rig.start_workers()
        job, replica = publish(rig.bus, "plan", [[1]]), rig.nodes[1].process
        publisher = Publisher(job)
        replica.send_signal(signal.SIGSTOP)
        rig.nodes[0].command("CLIENT", "KILL", "TYPE", "replica")
        producing = producer.submit(publisher.publish, Input(clauses=Rows.of([[-1]])))
        eventually(lambda: rig.nodes[0].command("XLEN", job.key("input:0")) == 2)
        rig.nodes[0].kill()
        replica.send_signal(signal.SIGCONT)
        rig.kill_server()
        producing.result()
        assert ask(job, Request()).status == "UNSAT"


@pytest.mark.parametrize("ending", [signal.SIGSTOP, signal.SIGKILL])
def test_a_producer_whose_replica_stays_silent_ends_in_an_error(monkeypatch, ending):
    monkeypatch.setattr("amobus.server.replicas.PATIENCE_SECONDS", 0.5)
    with Replicated() as rig, api.Solver([[1]], redis=rig.url, job="plan") as running_solver:
        running_solver.flush()
        rig.nodes[1].process.send_signal(ending)
        if ending == signal.SIGKILL:
            eventually(lambda: not rig.nodes[0].client.info()["connected_slaves"])
        with pytest.raises(api.ServerError, match="could lose input"):
            api.Solver([[3]], redis=rig.url, job="plan").delete()
        running_solver.add_clause([2])
        with pytest.raises(api.ServerError, match="could lose input"):
            running_solver.delete()


def test_a_sentinel_url_follows_the_primary_and_loses_nothing():
    with Watched(binary=tool("redis-server")) as rig:
        rig.start_workers()
        clauses = pigeons(5)
        publisher = Publisher(Job.create(rig.bus, "plan"))
        for number, clause in enumerate(clauses):
            if number == 5:
                rig.fail_over()
            publisher.publish(Input(clauses=Rows.of([clause])))
            time.sleep(0.02)
        publisher.close()
        assert rig.nodes[0].client.info()["role"] == "master"
        assert rig.nodes[0].command("XLEN", publisher.job.key("input:0")) == len(clauses)
        assert amoflow("solve", "--job", "plan", redis=rig.url).returncode == 20

        with pytest.raises(ServerError, match="No master found for 'typo'") as caught:
            Bus.connect(rig.url.replace("/plans", "/typo"))
        assert "watch" not in str(caught.value) + rig.log.read_text()
        port = rig.url.partition("/plans")[0].rpartition(":")[2]
        with pytest.raises(InputError, match=r"is a Sentinel: .*redis\+sentinel://"):
            Bus.connect(f"redis://:watch%2Fword@127.0.0.1:{port}")


def test_a_job_is_not_failed_for_what_a_demoted_primary_lacks():
    with Replicated() as rig:
        old, new = rig.nodes
        job = publish(rig.bus, "plan", [[1]])
        new.command("REPLICAOF", "NO", "ONE")
        old.command("REPLICAOF", "127.0.0.1", free_port())  # It never catches up.
        rig.nodes.reverse()
        rig.point_at_primary()
        with contextlib.closing(Bus(rig.url)) as fresh:
            snapshot = OpenRequest(publish(fresh, "plan", [[2]]), Request()).snapshot
        stale = Snapshot(job, snapshot.request, snapshot.positions)
        with pytest.raises(DamagedJob, match="was lost"):
            list(stale.inputs())
        assert len(job.confirming_damage(lambda: list(stale.inputs()))) == 2


def test_a_silent_sentinel_is_asked_once():
    with socket.create_server(("127.0.0.1", 0), backlog=16) as silent:
        url = f"redis+sentinel://127.0.0.1:{silent.getsockname()[1]}/plans"
        sentinels = Address(url)._through_sentinels().connection_pool.sentinel_manager
        with pytest.raises(redis.ConnectionError):
            sentinels.discover_master("plans")
        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()
    assert sentinels.sentinels[0].get_retry().get_retries() == 0

"""Accepted input outlives a crash on our own servers, and no model rests on input that is lost."""

import json
import stat

import pytest

import amoflow as api
from amobus.server.connection import Bus
from amobus.store.durability import DURABLE_OPTIONS
from amobus.store.status import read_status
from benchmarks.rigs.rig import Rig
from benchmarks.rigs.topologies import Replicated
from tests.conftest import tool
from tests.support import amoflow, clauses_in, publish, running


def produce(url):
    done = amoflow("produce", "-", "--job", "plan", "-q", stdin="1 2 3 0\n", redis=url)
    assert done.returncode == 0
    return [line for line in done.stderr.splitlines() if "no clusterer" not in line]


def test_up_writes_to_disk_before_it_acknowledges(tmp_path):
    with running("up", "--data", tmp_path) as up:
        url = up.stdout.readline().strip()
        assert produce(url) == []
        settings = Bus(url).call(lambda client: client.config_get("append*"))
    assert (settings["appendonly"], settings["appendfsync"]) == ("yes", "always")


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--appendonly no", "set `appendonly yes`"),
        ("--appendfsync everysec", "set `appendfsync always`"),
        ("--no-appendfsync-on-rewrite yes", "set `no-appendfsync-on-rewrite no`"),
        ("--maxmemory 1gb --maxmemory-policy allkeys-lru", "set `maxmemory-policy noeviction`"),
        ("--user default on nopass ~* +@all -config", "allow CONFIG GET"),
    ],
)
def test_produce_names_the_setting_that_can_lose_its_input(options, advice):
    with Rig([*DURABLE_OPTIONS, *options.split()]) as rig:
        (warning,) = produce(rig.url)
    assert warning.endswith(advice)


def test_a_solver_warns_once_and_only_of_a_job_that_outlives_it(rig, caplog):
    with api.Solver([[1]], redis=rig.url) as solver:
        solver.flush()
    assert caplog.messages == []
    for job in ("one", "two"):
        api.Solver([[1]], redis=rig.url, job=job).delete()
    assert caplog.text.count("may forget input") == 1


def test_a_server_that_hides_its_run_takes_no_named_job():
    with Rig(["--user", "default", "on", "nopass", "~*", "+@all", "-info"]) as rig:
        with pytest.raises(api.ServerError, match="refuses INFO"):
            api.Solver([[1]], redis=rig.url, job="plan").delete()
        assert rig.job_keys() == []


def add(rig, *clauses):
    api.Solver(clauses, redis=rig.url, job="plan").delete()


def restart(rig):
    rig.kill_server()
    rig.start_server()


@pytest.mark.parametrize("server", ["embedded", "redis-server"])
def test_a_job_gives_no_model_after_the_run_that_could_forget_its_input(server):
    def run(*words):
        return amoflow(*words, "--job", "plan", redis=rig.url)

    with Rig(binary="" if server == "embedded" else tool(server)) as rig:
        add(rig, [1])
        rig.command("SAVE")
        add(rig, [-1])
        restart(rig)
        rig.start_workers()
        add(rig, [2])  # New input does not make up for it.
        for done in map(run, ["solve", "cliques", "encode"]):
            assert (done.returncode, "may have lost input" in done.stderr) == (1, True)
        assert clauses_in(done.stdout) == [[1], [2]]
        with api.Solver(redis=rig.url, job="plan") as solver:
            assert solver.solve([-1]) is False
            for call in (solver.solve, solver.minimize, solver.private_copy):
                with pytest.raises(api.JobError, match="may have lost input"):
                    call()
        (upload,) = json.loads(run("status", "--json").stdout)["jobs"][0]["uploads"]
        assert (run("withdraw", upload).returncode, run("solve").returncode) == (0, 10)


def test_a_restart_brings_back_no_job_that_was_deleted(rig):
    add(rig, [1], [-1])
    rig.command("SAVE")
    assert amoflow("delete", "--job", "plan", redis=rig.url).returncode == 0
    add(rig, [1])
    restart(rig)
    assert rig.job_keys() == []


def test_input_is_refused_while_the_note_of_its_run_cannot_be_saved(rig):
    job = publish(rig.bus, "plan", [[1]])
    rig.command("SAVE")
    rig.command("ACL", "SETUSER", "default", "-bgsave")
    for _ in range(2):
        with pytest.raises(api.ServerError, match="a restart could bring back"):
            add(rig, [-1])
    assert job.fields()["clauses"] == "1"


def test_a_job_that_is_accepted_on_a_durable_server_is_doubted_no_more():
    with Rig(DURABLE_OPTIONS) as rig:
        job = publish(rig.bus, "plan", [[1]])
        rig.command("HSET", job.key("job"), "run", "one that has ended")
        assert amoflow("withdraw", "unsaved-input", "--job", "plan", redis=rig.url).returncode == 0
        restart(rig)
        assert read_status(rig.bus, "plan").jobs[0].uploads == []


def test_a_restarted_primary_waits_for_its_jobs_replica(monkeypatch):
    monkeypatch.setattr("amobus.server.replicas.PATIENCE_SECONDS", 0.3)
    with Replicated(DURABLE_OPTIONS) as rig:
        add(rig, [1])
        for node in rig.nodes:
            node.kill()
        rig.nodes[0].start()
        with pytest.raises(api.ServerError, match="replica is gone"):
            add(rig, [-1])


def test_a_durable_server_gives_models_after_it_is_killed():
    with Rig(DURABLE_OPTIONS) as rig:
        add(rig, [1])
        restart(rig)
        rig.start_workers()
        assert amoflow("solve", "--job", "plan", redis=rig.url).returncode == 10


def test_a_stored_job_that_names_no_run_gets_one_on_disk_before_more_input(rig):
    publish(rig.bus, "plan", [[1]])
    rig.command("SAVE")
    add(rig, [-1])
    restart(rig)
    rig.start_workers()
    assert "may have lost input" in amoflow("solve", "--job", "plan", redis=rig.url).stderr


@pytest.mark.parametrize(("is_promoted", "code"), [(True, 10), (False, 1)])
def test_only_a_promoted_replica_carries_a_run_on(is_promoted, code):
    with Replicated() as rig:
        add(rig, [1])
        rig.command("SAVE")
        add(rig, [2])
        if is_promoted:
            rig.kill_server()
        else:
            rig.nodes[0].kill()
            rig.nodes[0].start()
        rig.start_workers()
        assert amoflow("solve", "--job", "plan", redis=rig.url).returncode == code


def test_up_keeps_its_jobs_from_other_users_in_a_folder_that_is_open_to_them(tmp_path):
    def open_to_others():
        return [p.name for p in tmp_path.iterdir() if p.stat().st_mode & 0o077]

    tmp_path.chmod(0o755)
    for _ in range(2):
        with running("up", "--data", tmp_path, umask=0o022) as up:
            produce(up.stdout.readline().strip())
            assert open_to_others() == []
            up.terminate()
            up.wait()
        (tmp_path / "appendonlydir").chmod(0o755)  # As an earlier release left it.
    assert stat.S_IMODE(tmp_path.stat().st_mode) == 0o755

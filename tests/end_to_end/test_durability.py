"""Accepted input outlives a crash on our own servers, and any other server is warned of."""

import pytest

import amoflow as api
from amobus.server.connection import Bus
from amobus.store.durability import DURABLE_OPTIONS
from benchmarks.rigs.rig import Rig
from tests.support import amoflow, running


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
        ("--appendonly no --user default on nopass ~* +@all -config", "set `appendonly yes`"),
        ("--user default on nopass ~* +@all -@dangerous", "allow INFO and CONFIG GET"),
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
    assert caplog.text.count("can lose accepted input") == 1

"""docker-compose.yml without Docker: validated, and its commands run as local processes."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest
import redis
import yaml

from amobus.system.lifeline import Lifeline
from benchmarks.rigs.rig import eventually, free_port
from tests.conftest import tool
from tests.support import ROOT

WORKERS = ("clusterer", "encoder", "solver")


@pytest.fixture(scope="module")
def services():
    return yaml.safe_load(subprocess.check_output([tool("docker-compose"), "config"], cwd=ROOT))[
        "services"
    ]


def test_the_server_is_private_and_the_workers_can_be_scaled(services):
    assert "127.0.0.1" in str(services["redis"]["ports"][0])
    assert ":/data" in str(services["redis"]["volumes"][0]) or "'/data'" in str(
        services["redis"]["volumes"]
    )
    assert not any({"ports", "container_name"} & services[name].keys() for name in WORKERS)


def test_each_services_command_and_environment_work_together(services, tmp_path):
    tool("redis-server")
    port = str(free_port())

    def as_local(name):
        settings = services[name].get("environment", {}).items()
        local = {key: value.replace("redis:6379", f"127.0.0.1:{port}") for key, value in settings}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return {"env": {**os.environ, **local, "PATH": path}, "cwd": tmp_path}

    def command(name):
        return [word.replace("$$", "$") for word in services[name]["command"]]

    health = services["redis"]["healthcheck"]["test"][1].replace(
        "redis-cli", f"redis-cli -p {port}"
    )
    with contextlib.closing(Lifeline()) as lifeline:
        assert subprocess.call(health, shell=True) != 0
        lifeline.spawn(
            [*command("redis"), "--bind", "127.0.0.1", "--port", port], **as_local("redis")
        )
        eventually(lambda: subprocess.call(health, shell=True) == 0)
        for name in WORKERS:
            lifeline.spawn(command(name), **as_local(name))
        output = subprocess.check_output(command("demo"), text=True, **as_local("demo"))
        settings = redis.Redis("127.0.0.1", int(port)).config_get("append*")
    assert "s UNSATISFIABLE" in output
    assert (settings["appendonly"], settings["appendfsync"]) == ("yes", "always")
    assert (tmp_path / "appendonlydir").is_dir()

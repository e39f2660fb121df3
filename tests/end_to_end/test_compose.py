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
from tests.support import ROOT, get

WORKERS = ("clusterer", "encoder", "solver")


@pytest.fixture(scope="module")
def services():
    command = [tool("docker-compose"), "--profile", "monitoring", "config"]
    return yaml.safe_load(subprocess.check_output(command, cwd=ROOT))["services"]


def test_the_server_is_private_and_the_workers_can_be_scaled(services):
    assert "127.0.0.1" in str(services["redis"]["ports"][0])
    assert ":/data" in str(services["redis"]["volumes"][0]) or "'/data'" in str(
        services["redis"]["volumes"]
    )
    assert not any({"ports", "container_name"} & services[name].keys() for name in WORKERS)


def test_waiting_for_the_services_waits_for_the_demos_end(services):
    """Compose expects a container to exit only if another awaits its completion."""
    assert services["client"]["depends_on"]["demo"]["condition"] == "service_completed_successfully"
    assert "profiles" not in services["client"] | services["demo"]


def test_prometheus_is_optional_and_private_and_looks_where_the_workers_listen(services):
    assert services["prometheus"]["profiles"] == ["monitoring"]
    assert "127.0.0.1" in str(services["prometheus"]["ports"][0])
    settings = yaml.safe_load((ROOT / "examples/monitoring/prometheus.yml").read_text())
    (search,) = settings["scrape_configs"][0]["dns_sd_configs"]
    listening = {name: services[name]["command"][-1] for name in WORKERS}
    assert listening == dict.fromkeys(search["names"], f"0.0.0.0:{search['port']}")


def test_each_services_command_and_environment_work_together(services, tmp_path):
    tool("redis-server")
    port, metrics_ports = str(free_port()), {name: str(free_port()) for name in WORKERS}

    def as_local(name):
        settings = services[name].get("environment", {}).items()
        local = {key: value.replace("redis:6379", f"127.0.0.1:{port}") for key, value in settings}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return {"env": {**os.environ, **local, "PATH": path}, "cwd": tmp_path}

    def on_loopback(words, name):
        """Each container has a network of its own, and these processes share one."""
        words = (word.replace("$$", "$").replace("0.0.0.0", "127.0.0.1") for word in words)
        return [word.replace("9464", metrics_ports.get(name, "")) for word in words]

    def command(name):
        return on_loopback(services[name]["command"], name)

    def is_healthy(name):
        check = on_loopback(services[name]["healthcheck"]["test"][1:], name)
        return subprocess.call(check, stderr=subprocess.DEVNULL, **as_local(name)) == 0

    health = services["redis"]["healthcheck"]["test"][1].replace(
        "redis-cli", f"redis-cli -p {port}"
    )
    with contextlib.closing(Lifeline()) as lifeline:
        assert subprocess.call(health, shell=True) != 0
        for name in WORKERS:
            lifeline.spawn(command(name), **as_local(name))
        eventually(lambda: get(metrics_ports["solver"], "/health")[0] == 503)
        assert not is_healthy("solver")
        lifeline.spawn(
            [*command("redis"), "--bind", "127.0.0.1", "--port", port], **as_local("redis")
        )
        eventually(lambda: subprocess.call(health, shell=True) == 0)
        eventually(lambda: all(map(is_healthy, WORKERS)))
        output = subprocess.check_output(command("demo"), text=True, **as_local("demo"))
        settings = redis.Redis("127.0.0.1", int(port)).config_get("append*")
    assert "s UNSATISFIABLE" in output
    assert (settings["appendonly"], settings["appendfsync"]) == ("yes", "always")
    assert (tmp_path / "appendonlydir").is_dir()

"""docker-compose.yml without Docker: validated, and its commands run as local processes."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import redis
import yaml

from amobus.system.lifeline import Lifeline
from amoflow.hosting.server import private_folder
from benchmarks.rigs.rig import eventually, free_port
from tests.conftest import tool
from tests.support import ROOT, get

WORKERS = ("clusterer", "encoder", "solver")


WITH_PORT = ("-f", "docker-compose.yml", "-f", "examples/compose-port.yml")


def configured(*files, **settings):
    command = [tool("docker-compose"), *files, "--profile", "monitoring", "config"]
    output = subprocess.check_output(command, cwd=ROOT, env={**os.environ, **settings})
    return yaml.safe_load(output)["services"]


@pytest.fixture(scope="module")
def services():
    return configured()


def test_the_server_has_no_port_and_the_workers_can_be_scaled(services):
    assert "ports" not in services["redis"]
    assert "--port 0 " in " ".join(services["redis"]["command"])
    for name in ("redis", *WORKERS, "demo", "client"):
        assert re.search("jobs.*/data", str(services[name]["volumes"]))
    assert not any({"ports", "container_name"} & services[name].keys() for name in WORKERS)


def test_a_port_is_published_only_with_a_password():
    with pytest.raises(subprocess.CalledProcessError):
        configured(*WITH_PORT, AMOFLOW_REDIS_PASSWORD="")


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


@pytest.mark.parametrize("password", [None, "sesame"])
@pytest.mark.soak
def test_each_services_command_and_environment_work_together(services, password):
    tool("redis-server")
    services = configured(*WITH_PORT, AMOFLOW_REDIS_PASSWORD=password) if password else services
    port, metrics_ports = str(free_port()), {name: str(free_port()) for name in WORKERS}
    volume = private_folder()

    def as_local(name):
        settings = services[name].get("environment", {}).items()
        local = {key: value.replace("/data", str(volume)) for key, value in settings}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return {"env": {**os.environ, **local, "PATH": path}, "cwd": volume}

    def on_loopback(words, name):
        """Each container has a network of its own, and these processes share one."""
        words = (word.replace("$$", "$").replace("0.0.0.0", "127.0.0.1") for word in words)
        words = (word.replace("/data", str(volume)) for word in words)
        return [word.replace("9464", metrics_ports.get(name, "")) for word in words]

    def command(name):
        words = services[name]["command"]
        return on_loopback(shlex.split(words) if isinstance(words, str) else words, name)

    def is_healthy(name):
        check = on_loopback(services[name]["healthcheck"]["test"][1:], name)
        return subprocess.call(check, stderr=subprocess.DEVNULL, **as_local(name)) == 0

    def is_up():
        (check,) = on_loopback(services["redis"]["healthcheck"]["test"][1:], "redis")
        return subprocess.call(check, shell=True, **as_local("redis")) == 0

    with contextlib.closing(Lifeline(volume)) as lifeline:
        assert not is_up()
        for name in WORKERS:
            lifeline.spawn(command(name), **as_local(name))
        eventually(lambda: get(metrics_ports["solver"], "/health")[0] == 503)
        assert not is_healthy("solver")
        published = ["--port", port] if password else []
        lifeline.spawn([*command("redis"), "--bind", "127.0.0.1", *published], **as_local("redis"))
        eventually(is_up)
        eventually(lambda: all(map(is_healthy, WORKERS)))
        assert "s UNSATISFIABLE" in subprocess.check_output(
            command("demo"), text=True, **as_local("demo")
        )
        server = redis.Redis.from_url(as_local("client")["env"]["AMOFLOW_REDIS_URL"])
        settings = server.config_get("append*")
        assert (settings["appendonly"], settings["appendfsync"]) == ("yes", "always")
        assert (volume / "appendonlydir").is_dir()
        if password:
            with pytest.raises(redis.AuthenticationError):
                redis.Redis("127.0.0.1", int(port), retry=None).ping()

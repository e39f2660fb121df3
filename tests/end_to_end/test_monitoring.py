"""Metrics, health and logs, with a real Prometheus."""

import json
import os
import signal
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest import mock
from urllib.parse import urlencode

import pytest
import typer
import yaml
from prometheus_client.parser import text_string_to_metric_families

from amobus.scheduling.scheduler import Scheduler
from amobus.server.addresses import Address
from amobus.server.connection import Bus
from amobus.wire.keys import STAGES
from amobus.wire.messages import Request
from amobus.work import worker as workers
from amoflow.cli.commands.workers import _place
from amoflow.clients.solve_request import ask
from amoflow.monitoring.metrics import Gauges
from benchmarks.rigs.rig import eventually, free_port
from clusterer.service import ClustererService
from tests.conftest import tool
from tests.support import ROOT, amoflow, get, pigeons, publish, running

MONITORING = ROOT / "examples/monitoring"


def samples(port):
    families = text_string_to_metric_families(get(port, "/metrics")[1])
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def start_prometheus(rig, folder, targets):
    """With the shipped rules, but in a hurry. Returns a function that queries it."""
    rules = yaml.safe_load((MONITORING / "alerts.yml").read_text())
    for rule in rules["groups"][0]["rules"]:
        rule["for"] = "0s"
    settings = yaml.safe_load((MONITORING / "prometheus.yml").read_text())
    settings["global"] = dict.fromkeys(settings["global"], "250ms")
    (scrape,) = settings["scrape_configs"]
    del scrape["dns_sd_configs"]
    scrape["static_configs"] = [{"targets": [f"127.0.0.1:{port}" for port in targets]}]
    (folder / "alerts.yml").write_text(yaml.dump(rules))
    (folder / "prometheus.yml").write_text(yaml.dump(settings))
    port = free_port()
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    rig.lifeline.spawn(
        [tool("prometheus"), *options, f"--web.listen-address=127.0.0.1:{port}"], cwd=folder
    )

    def query(expression, label):
        status, text = get(port, f"/api/v1/query?{urlencode({'query': expression})}")
        found = json.loads(text)["data"]["result"] if status == 200 else []
        return {series["metric"].get(label): float(series["value"][1]) for series in found}

    return query


@pytest.mark.soak
def test_prometheus_scrapes_every_worker_and_a_killed_stage_fires_its_alert(rig, tmp_path):
    ports = {stage: free_port() for stage in STAGES}
    query = start_prometheus(rig, tmp_path, ports.values())
    for stage, port in ports.items():
        rig.start_worker(stage, "--metrics", str(port), "--lease", "2", "--log-format", "json")
    name = 'a "secret"\njob'
    assert ask(publish(rig.bus, name, pigeons(7)), Request(strategy="encode")).status == "UNSAT"
    eventually(lambda: query("up", "instance") == {f"127.0.0.1:{p}": 1 for p in ports.values()})
    eventually(lambda: query("amoflow_request_seconds_count", "winner") == {"encode": 1})
    assert query("amoflow_requests_total", "status") == {"UNSAT": 1}
    assert query("amoflow_mutexes_total > 0", "stage") == {"clusterer": 196}
    assert query("amoflow_cliques_total > 0", "stage") == {"clusterer": 7}
    firing = 'ALERTS{alertname="AmoflowStageDown", alertstate="firing"}'
    eventually(lambda: not query(firing, "stage"))

    for port in ports.values():
        text = get(port, "/metrics")[1]
        assert "secret" not in text
        subprocess.run([tool("promtool"), "check", "metrics"], input=text, text=True, check=True)
    events = [json.loads(line) for line in rig.log.read_text().splitlines()]
    assert ("solver", name, "UNSAT by encode") in [
        (event["stage"], event["job"], event["event"].partition(" in ")[0]) for event in events
    ]

    dict(rig.workers)["clusterer"].kill()
    eventually(lambda: query(firing, "stage") == {"clusterer": 1})
    publish(rig.bus, name, [[-1, -100]])
    eventually(lambda: query("amoflow_backlog > 0", "stage") == {"clusterer": 1})
    eventually(lambda: list(query("amoflow_lag_seconds > 0", "stage")) == ["clusterer"])
    rig.server.process.send_signal(signal.SIGSTOP)
    found = samples(ports["solver"])
    rig.kill_server()
    assert found[("amoflow_server_up",)] == 0 < found["amoflow_tasks_total", "solver"]


def test_scrapes_of_a_hung_server_do_not_wait_for_each_other(rig):
    bus, together, opening = Bus(rig.url, 0), threading.Barrier(2), Address.open

    def open_with_the_other(address):
        together.wait(20)
        return opening(address)

    with mock.patch.object(Address, "open", open_with_the_other), ThreadPoolExecutor(2) as threads:
        pings = [threads.submit(bus.call, lambda client: client.ping()) for _ in range(2)]
        assert all(ping.result() for ping in pings)


def test_promtool_accepts_the_settings_and_each_alert_fires_when_it_should():
    promtool = tool("promtool")
    subprocess.check_call([promtool, "check", "config", MONITORING / "prometheus.yml"])
    subprocess.check_call([promtool, "test", "rules", ROOT / "tests/end_to_end/alerts_test.yml"])


def test_a_worker_that_takes_no_tickets_is_unhealthy_and_gives_up_its_place(rig, monkeypatch):
    monkeypatch.setattr(workers, "RECEIVE_SECONDS", 0)
    released, receive = threading.Event(), Scheduler.receive
    monkeypatch.setattr(Scheduler, "receive", lambda *a, **k: released.wait() and receive(*a, **k))
    worker = workers.Worker(rig.bus, ClustererService(), lease_seconds=0.5)
    assert worker.diagnose() == "it has yet to reach the server"
    worker.start()
    try:
        eventually(lambda: "its last look for tickets was" in worker.diagnose())
        eventually(lambda: not Scheduler(rig.bus, "clusterer").worker_status().workers)
        released.set()
        eventually(lambda: not worker.diagnose())
    finally:
        released.set()
        worker.stop()


def test_up_adds_its_workers_up_and_is_unhealthy_while_the_server_is_away(rig):
    port = free_port()
    with running("up", "--redis", rig.url, "--metrics", port, "--log-format", "json") as up:
        ask(publish(Bus(up.stdout.readline().strip()), "a", pigeons(7)), Request(strategy="encode"))
        assert get(port, "/health") == (200, "ok\n")
        eventually(lambda: samples(port).get(("amoflow_request_seconds_count", "encode")) == 1)
        found = samples(port)
        assert found["amoflow_mutexes_total", "clusterer"] == 196
        assert found["amoflow_jobs", "sound"] == found["amoflow_workers", "solver"] == 1
        rig.kill_server()
        assert get(port, "/health")[0] == 503
        rig.start_server()
        up.send_signal(signal.SIGTERM)
        assert all(json.loads(line)["event"] for line in up.communicate()[1].splitlines())


@pytest.mark.parametrize("variable", ["PROMETHEUS_MULTIPROC_DIR", "prometheus_multiproc_dir"])
def test_a_worker_leaves_another_programs_metrics_alone_and_answers_any_probe(
    rig, tmp_path, variable
):
    port, settings = free_port(), {**os.environ, variable: str(tmp_path)}
    with running("worker", "encoder", "--redis", rig.url, "--metrics", port, env=settings):
        eventually(lambda: get(port, "/health")[0] == 200)
        assert samples(port)["amoflow_tasks_total", "encoder"] == 0
        assert get(port, "/health", "HEAD") == get(port, "/metrics", "HEAD") == (200, "")
        assert get(port, "/health", "OPTIONS") == (200, "ok\n")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("denied", "has_workers"), [("scan", True), ("evalsha", False)])
def test_a_server_that_refuses_a_command_is_up(rig, caplog, denied, has_workers):
    rig.command("ACL", "SETUSER", "default", f"-{denied}")
    gauges = Gauges(rig.bus)
    for _ in range(2):
        found = {family.name: family.samples[0].value for family in gauges.collect()}
    assert (found["amoflow_server_up"], "amoflow_workers" in found) == (1, has_workers)
    assert "amoflow_backlog" not in found
    assert caplog.text.count("some metrics are missing") == 1


def test_a_port_in_use_is_an_error_in_the_format_of_the_log(rig):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        words = ["worker", "encoder", "--metrics", taken.getsockname()[1], "--log-format", "json"]
        done = amoflow(*words, redis=rig.url)
    assert done.returncode == 1
    assert "cannot listen on 127.0.0.1" in json.loads(done.stderr)["event"]


def test_a_place_is_on_loopback_unless_a_host_is_given():
    hosts = [_place(text)[0] for text in ("80", ":80", "0.0.0.0:80", "[::1]:80")]
    assert hosts == ["127.0.0.1", "127.0.0.1", "0.0.0.0", "::1"]
    for text in ("", "0", "65536", "host", "::1:80", "80:"):
        with pytest.raises(typer.BadParameter, match="is not"):
            _place(text)

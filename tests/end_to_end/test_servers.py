"""Passwords, ACL users, TLS and Redis Cluster, on Debian's redis-server over loopback."""

import contextlib
import socket
import subprocess

import pytest

from amobus.errors import AmoflowError
from amobus.server.connection import Bus
from amobus.store.status import read_status
from benchmarks.rigs.rig import Rig, eventually, free_port
from benchmarks.rigs.workloads import Workload
from tests.conftest import tool
from tests.support import amoflow, pigeons, publish


def serve(rig, url):
    rig.url, rig.bus = url, Bus.connect(url)
    rig.start_workers()


def test_an_acl_user_works_over_tls_and_no_password_is_shown(tmp_path):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [tool("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True
    )
    options = f"""--bind 127.0.0.1 --tls-port {port} --tls-auth-clients no --user default off
        --user planner on >s3cret/@ ~amoflow:* +@all -@dangerous
        --tls-key-file {key} --tls-cert-file {certificate}"""
    url = f"rediss://planner:s3cret%2F%40@127.0.0.1:{port}?ssl_ca_certs={certificate}"
    with Rig(options.split(), tool("redis-server")) as rig:
        serve(rig, url)
        Workload.pigeons(1, holes=6).run(rig.bus, "secure")
        refused = amoflow("status", redis=url.replace("s3cret", "s3cret-typo"))
        assert "refused the user name or password" in refused.stderr
        untrusted = amoflow("status", redis=url.partition("?")[0])
        assert "certificate verify failed" in untrusted.stderr
        rig.kill_server()
        eventually(lambda: "unreachable" in rig.log.read_text())
        assert "s3cret" not in rig.log.read_text() + refused.stderr + untrusted.stderr


def test_a_password_works_on_a_unix_socket():
    with Rig(["--requirepass", "s3cret"]) as rig:
        with pytest.raises(AmoflowError, match="password"):
            Bus.connect(rig.url)
        assert read_status(Bus.connect(rig.url + "?password=s3cret")).jobs == []


@pytest.mark.parametrize(
    "url",
    [
        "redis://:s3cret@127.0.0.1:PORT",
        "redis://127.0.0.1:PORT?password=s3cret",
        "redis://:s3cret/x@127.0.0.1:PORT",
        "redis://user:1#s3cret@127.0.0.1:PORT",
        "redis://:[s3cret@127.0.0.1:PORT",
        "redis://:s3cret@127.0.0.1:PORT?socket_timeout=soon",
        "redis://:s3cret@127.0.0.1:PORT?colour=red",
        "s3cret@127.0.0.1:PORT",
    ],
)
def test_a_failing_url_never_shows_its_password(url):
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        with pytest.raises(AmoflowError) as caught:
            Bus.connect(url.replace("PORT", str(unlistening.getsockname()[1])))
    assert "s3cret" not in str(caught.value)


def test_jobs_spread_over_a_three_node_cluster():
    with contextlib.ExitStack() as cleanup:
        ports = [(free_port(), free_port()) for _ in range(3)]
        nodes = []
        for port, bus_port in ports:
            options = (
                f"--bind 127.0.0.1 --port {port} --cluster-port {bus_port} --cluster-enabled yes"
            )
            nodes.append(cleanup.enter_context(Rig(options.split(), tool("redis-server"))))
        addresses = [f"127.0.0.1:{port}" for port, _ in ports]
        cli = tool("redis-cli")
        subprocess.run([cli, "--cluster", "create", *addresses, "--cluster-yes"], check=True)

        def on_each_node(*words):
            return [subprocess.check_output([cli, "-p", str(port), *words]) for port, _ in ports]

        eventually(lambda: all(b"state:ok" in reply for reply in on_each_node("cluster", "info")))
        rig = nodes[0]
        serve(rig, f"redis://{addresses[1]}")
        names = [f"job {{{number}}}" for number in range(9)]
        for name in names:
            publish(rig.bus, name, pigeons(6, seed=1)[:5])
        assert [job.name for job in read_status(rig.bus).jobs] == names
        assert all(b":job" in keys for keys in on_each_node("keys", "*"))
        for name in names:
            Workload.pigeons(1, holes=6).run(rig.bus, name)
        assert rig.job_keys() == []

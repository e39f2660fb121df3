import os
import secrets
import shutil

import pytest
from hypothesis import HealthCheck, settings

from amobus.system import resources
from benchmarks.rigs.rig import Rig

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.pop("AMOFLOW_REDIS_URL", None)


def tool(name):
    path = shutil.which(name)
    if path is None:
        (pytest.fail if os.environ.get("AMOFLOW_REQUIRE_TOOLS") else pytest.skip)(f"needs {name}")
    return path


@pytest.fixture(scope="session")
def service():
    """A server with one worker of each stage, for tests that break nothing but their own job."""
    with Rig() as rig:
        rig.start_workers("--slots", "2")
        yield rig


@pytest.fixture
def rig():
    """A server of the test's own, with no worker yet."""
    with Rig() as rig:
        yield rig


@pytest.fixture
def name():
    return f"job-{secrets.token_hex(4)}"


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """Lays out this process's control groups as files."""

    def lay(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(resources, "_CONTROL_GROUPS", tmp_path)
    return lay

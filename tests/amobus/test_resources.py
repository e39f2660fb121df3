import os

import pytest

from amobus.system import resources

V1_QUOTA, V1_PERIOD = "cpu,cpuacct/cpu.cfs_quota_us", "cpu,cpuacct/cpu.cfs_period_us"


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {}, 8),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "1600000 100000"}, 8),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/docker/1f", {V1_QUOTA: "200000", V1_PERIOD: "100000"}, 2),
        ("3:cpu,cpuacct:/", {V1_QUOTA: "-1", V1_PERIOD: "100000"}, 8),
    ],
)
def test_slots_follow_the_affinity_and_the_quota(cgroups, monkeypatch, membership, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    cgroups(membership, files)
    assert resources.cores() == cores

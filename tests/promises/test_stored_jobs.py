"""A job that a release stored opens, whole, in every later one. Never regenerate a fixture."""

import json
from pathlib import Path

import pytest

import amoflow
from amobus.errors import JobError
from amobus.store.jobs import Job, delete_job
from amobus.wire.messages import Request
from amobus.wire.pieces import all_cliques
from amoflow.clients.examining import examine
from tests.support import pairs_of, pigeons, satisfies

NAME = "stored é"
# Six holes behind the switch 99, over two shards; in job-format-1 the last hole is a group.
CLAUSES = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(6)] + [[-1, -50]]


@pytest.fixture(params=sorted(Path(__file__).parent.glob("job-*.json")), ids=lambda path: path.stem)
def stored(rig, request):
    for key, value in json.loads(request.param.read_text()).items():
        for field, text in value.get("hash", {}).items():
            rig.command("HSET", key, field, text)
        for entry_id, fields in value.get("stream", {}).items():
            words = (
                word for field, data in fields.items() for word in (field, bytes.fromhex(data))
            )
            rig.command("XADD", key, entry_id, *words)
    return rig


def test_a_job_of_format_1_is_whole_and_can_grow(stored):
    stored.start_workers()
    findings = examine(Job.open(stored.bus, NAME), Request(), None, encode=True)
    assert [c for rows in findings.clauses for c in rows] == [c for c in CLAUSES if len(c) > 2]
    mutexes = [[-literal for literal in clause] for clause in CLAUSES if len(clause) == 2]
    assert pairs_of(all_cliques(findings.pieces)) == pairs_of(mutexes)

    with amoflow.Solver(redis=stored.url, job=NAME, strategy="encode") as solver:
        assert solver.solve()
        assert satisfies(solver.get_model(), CLAUSES)
        solver.add_clause([-99])
        assert solver.solve() is False
    delete_job(stored.bus, NAME)
    assert stored.job_keys() == []


def test_a_job_of_a_later_format_is_refused_and_left_alone(stored):
    stored.command("HSET", Job.open(stored.bus, NAME).key("job"), "format", 2)
    with pytest.raises(JobError, match="has format 2, and this release reads 1"):
        amoflow.Solver([[1]], redis=stored.url, job=NAME)

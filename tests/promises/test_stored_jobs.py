"""A job that a release stored opens, whole, in every later one. Never regenerate a fixture."""

import json
from itertools import combinations, product
from pathlib import Path

import pytest

import amoflow
from amobus.errors import JobError
from amobus.formula.rows import ints
from amobus.store.jobs import Job, delete_job, numbers_after
from amobus.store.logs import Reader
from amobus.store.status import read_status
from amobus.wire.keys import FOR_SIZE, WITH_GROUPS
from amobus.wire.messages import CubeEvent, Request
from amobus.wire.pieces import all_cliques
from amoflow.clients.cover_request import examine
from amoflow.clients.solve_request import ask
from amoflow.output import formulas
from tests.support import amoflow as run_command
from tests.support import clauses_in, pairs_of, pigeons, satisfiable, satisfies

NAME = "stored é"
# Six holes behind the switch 99, over two shards; in job-format-1 the last hole is a group.
CLAUSES = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(6)] + [[-1, -50]]

# What a job has beside those: here two groups that exclude each other, and a declared one.
MORE_MUTEXES = {
    "job-3ed08ae": [*product(range(60, 68), range(70, 78)), *combinations(range(80, 88), 2)]
}


@pytest.fixture(params=sorted(Path(__file__).parent.glob("job-*.json")), ids=lambda path: path.stem)
def stored(rig, request):
    for key, value in json.loads(request.param.read_text()).items():
        for field, text in value.get("hash", {}).items():
            rig.command("HSET", key, field, text)
        for field, data in value.get("binary hash", {}).items():
            rig.command("HSET", key, field, bytes.fromhex(data))
        for entry_id, fields in value.get("stream", {}).items():
            words = (
                word for field, data in fields.items() for word in (field, bytes.fromhex(data))
            )
            rig.command("XADD", key, entry_id, *words)
    rig.more_mutexes = MORE_MUTEXES.get(request.param.stem, [])
    return rig


def test_a_job_of_format_1_is_whole_and_can_grow(stored):
    stored.start_workers()
    findings = examine(Job.open(stored.bus, NAME), Request(), None, encode=True)
    assert [c for rows in findings.clauses for c in rows] == [c for c in CLAUSES if len(c) > 2]
    mutexes = [[-literal for literal in clause] for clause in CLAUSES if len(clause) == 2]
    assert pairs_of(all_cliques(findings.pieces)) == pairs_of(mutexes + stored.more_mutexes)

    with amoflow.Solver(redis=stored.url, job=NAME, strategy="encode") as solver:
        assert solver.nof_vars() == 99
        assert solver.solve()
        assert satisfies(solver.get_model(), CLAUSES)
        solver.add_clause([-99])
        assert solver.solve() is False
    delete_job(stored.bus, NAME)
    assert stored.job_keys() == []


def test_a_stored_job_takes_a_submitted_request_and_remembers_its_answer(stored):
    def run(*words):
        return run_command(*words, "--job", NAME, "--json", redis=stored.url).stdout

    stored.start_workers()
    run("submit")
    assert satisfies(model := json.loads(run("result", "--wait"))["model"], CLAUSES)
    assert json.loads(run("solve", "--timeout", "0"))["model"] == model


@pytest.mark.parametrize("stored", [Path(__file__).with_name("job-3ed08ae.json")], indirect=True)
def test_stored_groups_serve_and_a_stored_split_carries_on(stored):
    stored.start_workers(stages=["solver"])  # No cover or batch can be made anew.
    job = Job.open(stored.bus, NAME)
    for request in (Request(WITH_GROUPS), Request(FOR_SIZE, FOR_SIZE)):
        findings = examine(job, request, None, encode=True)
        assert findings.statistics.detected_groups > 0
        text = b"".join(formulas.dimacs(findings, []))
        clauses = clauses_in(text, strict=True)
        assert not any(satisfiable(clauses, pair) for pair in stored.more_mutexes)
        assert (satisfiable(clauses, range(60, 68)), satisfiable(clauses, [-99])) == (True, False)

    ((log, moves),) = numbers_after(job.fields(), "entries:cubes:").items()
    stored_moves = list(Reader(job, f"cubes:{log}").read_unverified(CubeEvent, moves))
    assert any(move.refutes for move in stored_moves)
    assert 0.2 < read_status(stored.bus, NAME).jobs[0].refuted < 1
    answer = ask(job, Request(WITH_GROUPS, strategy="split", assumptions=ints([-99, -50])))
    assert (answer.status, -99 in answer.core) == ("UNSAT", True)
    assert numbers_after(job.fields(), "entries:cubes:")[log] > moves
    assert read_status(stored.bus, NAME).jobs[0].life_seconds == 10**9


@pytest.mark.parametrize(
    "stored", [Path(__file__).with_name("unfinished-43553d7.json")], indirect=True
)
def test_a_stored_upload_that_broke_off_is_finished_and_counts_once(stored, tmp_path):
    def run(*words):
        return run_command(*words, "--job", "auction", redis=stored.url, cwd=tmp_path)

    stored.start_workers()
    assert read_status(stored.bus, "auction").jobs[0].cost == 3
    assert "only a part of bids.wcnf" in run("solve").stderr
    assert "produce that file again" in run("withdraw", "bids.wcnf").stderr
    (tmp_path / "bids.wcnf").write_text("4 3 0\n6 4 0\n")
    assert run("produce", "bids.wcnf").returncode == 0
    assert json.loads(run("solve", "--json").stdout)["cost"] == 7


def test_a_job_of_a_later_format_is_refused_and_left_alone(stored):
    stored.command("HSET", Job.open(stored.bus, NAME).key("job"), "format", 2)
    with pytest.raises(JobError, match="has format 2, and this release reads 1"):
        amoflow.Solver([[1]], redis=stored.url, job=NAME)

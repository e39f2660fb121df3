"""A job that several producers write to, ours and others', is answered whole or not at all."""

import contextlib
import copy
import itertools
import os
import pickle
import time
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from pysat.card import CardEnc

import amoflow as api
from amobus.formula.rows import Rows, ints
from amobus.store import requests
from amobus.store.jobs import Job, delete_job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest
from amobus.store.status import read_status
from amobus.wire import codec
from amobus.wire.messages import Input, Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually
from tests.support import amoflow, pigeons, publish, running

CONTRADICTION = Input(clauses=Rows.of([[1], [-1]]))
ALL_STEPS = ("entries", "checksum")


def write_as_a_stranger(rig, job, shard, batch, steps=ALL_STEPS):
    message = codec.encode(batch)
    rig.command("XADD", job.key(f"input:{shard}"), "0-*", "message", message)
    for step in steps:
        amount = 1 if step == "entries" else zlib.crc32(message)
        rig.command("HINCRBY", job.key("job"), f"{step}:input:{shard}", amount)


@pytest.fixture
def pipe(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    return path


@pytest.mark.parametrize("words", [[], ["--follow"]])
def test_a_job_does_not_expire_while_a_producer_waits_for_its_input(service, name, pipe, words):
    job = publish(service.bus, name, [[1]])
    with running("produce", pipe, "--job", name, "--redis", service.url, *words) as producer:
        with pipe.open("w") as file:
            job.expire(2)
            time.sleep(3)
            file.write("p cnf 1 1\n-1 0\n")
        assert producer.wait() == 0
    assert ask(job, Request()).status == "UNSAT"
    eventually(lambda: not job.exists())


def test_a_stream_that_is_made_in_a_jobs_last_millisecond_expires_too(rig):
    for number in range(20):
        job = Job.create(rig.bus, f"job-{number}", life_seconds=0.02)
        with contextlib.suppress(api.JobError):
            for shard in itertools.count():
                Publisher(job, shard, detector="").publish(CONTRADICTION)
    assert [key for key in rig.job_keys() if rig.command("PTTL", key) == -1] == []


@pytest.mark.parametrize("is_made_again", [False, True])
def test_a_producer_fails_if_the_job_that_it_began_on_is_gone(service, name, pipe, is_made_again):
    publish(service.bus, name, [[1]])
    with running("produce", pipe, "--job", name, "--redis", service.url) as producer:
        with pipe.open("w") as file:
            delete_job(service.bus, name)
            again = publish(service.bus, name, [[2]]) if is_made_again else None
            file.write("p cnf 1 1\n-1 0\n")
        assert (producer.wait(), "was deleted" in producer.stderr.read()) == (1, True)
    assert Job.find(service.bus, name) == again
    assert not again or again.fields()["clauses"] == "1"


def test_a_solver_holds_its_job_and_its_copy_takes_no_other_for_it(service, name):
    with api.Solver([[1]], redis=service.url, job=name) as solver:
        stored, job = pickle.dumps(solver), Job.open(service.bus, name)
        job.expire(2)
        time.sleep(3)
        with copy.copy(solver) as other:
            assert other.solve([-1]) is False
    eventually(lambda: not job.exists())
    with pytest.raises(api.JobError, match="has expired"):
        pickle.loads(stored)
    assert Job.find(service.bus, name) is None


@pytest.mark.parametrize(
    ("shard", "steps", "complaint"),
    [
        *((shard, ALL_STEPS, "no plain number") for shard in ("01", "+1", "-1", "1 ", "a", "")),
        ("0", (), "holds 1 entries, but entries:input:0 is 0"),
        ("7", ("checksum",), "holds 1 entries, but entries:input:7 is 0"),
        ("7", ("entries",), "its checksum is wrong"),
    ],
)
def test_input_that_would_not_be_read_fails_the_job(service, name, shard, steps, complaint):
    job = publish(service.bus, name, [[-1, -2]], shard=1)
    write_as_a_stranger(service, job, shard, CONTRADICTION, steps)
    with pytest.raises(api.JobError, match=complaint):
        ask(job, Request(strategy="encode"))
    assert complaint in job.fields()["failure"]


def test_a_solver_knows_the_variables_of_all_who_write_to_its_job(service, name):
    amoflow("produce", "-", "--job", name, stdin="p cnf 9 2\n5 0\n-6 0\n", redis=service.url)
    job = Job.open(service.bus, name)
    with api.Solver(redis=service.url, job=name) as solver:
        assert solver.nof_vars() == 9
        solver.append_formula(CardEnc.equals([1, 2, 3, 4], 2, top_id=solver.nof_vars()))
        assert solver.solve()
        write_as_a_stranger(service, job, 0, Input(ints([1, -70])))
        write_as_a_stranger(service, job, 3, Input(variables=60))
        publish(service.bus, name, [[50]])
        assert solver.nof_vars() == 70
        assert job.fields()["counted:0"] == job.fields()["entries:input:0"]
        solver.add_clause([80])
        assert solver.nof_vars() == 80
    assert solver.nof_vars() == 80


def test_the_request_of_a_killed_client_leaves_the_backlog(rig, monkeypatch):
    def backlog():
        return read_status(rig.bus, "plan").jobs[0].backlog

    job = publish(rig.bus, "plan", pigeons(3))
    rig.command("HSET", job.key("job"), "entries:events:0:cover:e", 2)
    job.script("request/want", is_new=True, logs_and_positions=["batches:0:cover:e:auto:0", 1])
    with OpenRequest(job, Request()):
        monkeypatch.setattr(requests, "_LIFE_MILLISECONDS", 1)
        OpenRequest(job, Request())
        eventually(lambda: (backlog()["solver"], backlog()["encoder"]) == (1, 2))
    assert (backlog()["solver"], backlog()["encoder"]) == (0, 0)
    monkeypatch.undo()
    with OpenRequest(job, Request()):
        assert len([field for field in job.fields() if field.startswith("request:")]) == 1


def test_new_variables_are_no_other_producers_and_above_all_that_the_job_holds(service, name):
    job = publish(service.bus, name, [[9]])
    write_as_a_stranger(service, job, 3, Input(clauses=Rows.of([[40]])))

    def take(_):
        with api.Solver(redis=service.url, job=name, create=False) as solver:
            return [variable for _ in range(10) for variable in solver.new_variables(3)]

    with ThreadPoolExecutor(4) as threads:
        assert sorted(itertools.chain(*threads.map(take, range(4)))) == list(range(41, 161))
    with api.Solver([[500]], redis=service.url, job=name) as solver:
        assert (solver.new_variables(2), solver.nof_vars()) == (range(501, 503), 502)
        assert (solver.solve(), len(solver.get_model())) == (True, 502)
        with api.Solver(redis=service.url, job=name) as other, other.private_copy() as own:
            assert own.new_variables(1) == range(503, 504)
        for count in (2**31, -1, 1.5):
            with pytest.raises(api.InputError, match="variables"):
                solver.new_variables(count)
        assert not solver.new_variables(0)


def test_without_create_a_mistyped_name_is_an_error_and_makes_no_job(service, name):
    with pytest.raises(api.JobError, match=f"there is no job '{name}'"):
        api.Solver([[1]], redis=service.url, job=name, create=False)
    assert Job.find(service.bus, name) is None
    with pytest.raises(api.InputError, match="needs the name of a job"):
        api.Solver(redis=service.url, create=False)


def test_a_private_copy_enumerates_and_leaves_the_job_as_it_was(service, name):
    job = publish(service.bus, name, [[1, 2, 3], [-1, -2]])
    with api.Solver(redis=service.url, job=name) as shared:
        shared.add_atmost([1, 2, 3, 4, 5], 2)
        shared.add_at_most_one([3, 4, 5])
        with shared.private_copy() as own:
            stored, models = job.fields()["entries:input:0"], sorted(own.enum_models())
        assert (len(models), job.fields()["entries:input:0"]) == (9, stored)
        assert sorted(shared.enum_models()) == models
        assert job.fields()["entries:input:0"] == stored


def test_clauses_against_enumerated_models_stay_with_the_caller(service, name):
    def temporary_keys():
        return {key for key in service.job_keys() if b"temporary" in key}

    job, before = publish(service.bus, name, [[1, 2]]), temporary_keys()
    with api.Solver(redis=service.url, job=name) as solver:
        models = solver.enum_models([1, 2])
        assert list(models) == [[1, 2]]
        solver.add_soft([1], 5)
        solver.add_soft([2], 3)
        assert solver.minimize().cost == 3
        publish(service.bus, name, [[-1, 2]])
        with pickle.loads(pickle.dumps(solver)) as twin, solver.private_copy() as own:
            assert list(twin.enum_models()) == list(own.enum_models()) == [[-1, 2]]
        assert list(solver.enum_models()) == [[-1, 2]]
        assert solver.solve() is False
    assert ask(job, Request(minimises=True)).model.tolist() == [1, 2]
    assert temporary_keys() <= before


@pytest.mark.parametrize("call", ["solve", "minimize", "private_copy"])
def test_a_solver_that_adds_nothing_makes_no_job_and_gets_no_verdict(service, name, call):
    with api.Solver(redis=service.url, job=name) as solver:
        assert (solver.nof_vars(), solver.new_variables(0)) == (0, range(1, 1))
        solver.flush()
        with pytest.raises(api.JobError, match=f"there is no job '{name}'"):
            getattr(solver, call)()
        assert Job.find(service.bus, name) is None
        publish(service.bus, name, [[1], [-1]])
        assert solver.solve() is False

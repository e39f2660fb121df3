"""A job answers from what it knows, and `solve --follow` answers as its input grows."""

import json
import zlib
from random import Random

import pytest

import amoflow as api
from amobus.formula.rows import Rows, ints, longs
from amobus.store import known, logs
from amobus.store.holding import holding
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest
from amobus.store.status import read_status
from amobus.store.uploads import withdraw
from amobus.wire import codec
from amobus.wire.keys import FOR_SOLVING
from amobus.wire.messages import Input, Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker.service import recall
from solver_worker.service.worker import SolverService
from tests.optimisation.problems import Weighted
from tests.support import amoflow, hard_formula, pigeons, publish, running, satisfies, working

ONE_OF_THREE = Weighted([[-1, -2], [-1, -3], [-2, -3]], [([1], 3), ([2], 5), ([3], 4)])


def asking(*assumptions, **options):
    return Request(
        FOR_SOLVING, assumptions=ints(assumptions), keep_warm=True, remembers=True, **options
    )


def recalled(job, *assumptions, **options):
    """With no time for a race."""
    return ask(job, asking(*assumptions, **options), deadline=0)


def verdict(job):
    (status,) = read_status(job.bus, job.name).jobs
    return status.verdict, status.verdict_is_current


def test_unsat_stands_for_good_with_its_reason(service, name):
    def run(*words):
        return amoflow(*words, "--job", name, redis=service.url)

    job = publish(service.bus, name, pigeons(12))
    assert verdict(job) == (None, False)
    first = json.loads(run("solve", "--strategy", "count", "--json").stdout)
    publish(service.bus, name, [[-1, -200]], shard=7)
    again = json.loads(run("solve", "--timeout", "0", "--json").stdout)
    assert (first["remembered"], again["remembered"], again["status"]) == (False, True, "UNSAT")
    assert again["certificate"] == first["certificate"]
    assert again["statistics"]["mutexes"] == first["statistics"]["mutexes"] + 1
    assert "verdict: UNSAT" in run("status").stdout
    assert recalled(job, 5, minimises=True).status == "UNSAT"


def test_a_named_strategy_and_a_proof_get_a_race(service, name):
    job = publish(service.bus, name, pigeons(3))
    assert ask(job, asking()).status == recalled(job).status == "UNSAT"
    assert recalled(job, strategy="encode").status == recalled(job, proof=True).status == "UNKNOWN"


def test_what_holds_for_later_input_does_not_answer_an_earlier_request(service, name):
    job = publish(service.bus, name, [[1, 2]])
    with OpenRequest(job, asking()) as earlier:
        for clauses, status in (([[3]], "SAT"), ([[-3]], "UNSAT")):
            assert ask(publish(service.bus, name, clauses), asking()).status == status
            assert recall.recall(earlier.snapshot, lambda: None) is None


def test_solvers_of_a_named_job_get_each_others_answers_with_no_worker(rig):
    first = api.Solver([[1, 2], [-1, -2]], redis=rig.url, job="plan")
    with first, working(rig.bus, ClustererService(), EncoderService(), SolverService()):
        assert (first.solve([1]), first.solve([1, 2])) == (True, False)
    with api.Solver([[-2]], redis=rig.url, job="plan") as second:
        assert (second.solve(), second.get_model()) == (True, [1, -2])
        assert (second.solve([3, 2, 1]), sorted(second.get_core())) == (False, [1, 2])


def test_a_core_stands_for_its_assumptions(service, name):
    job = publish(service.bus, name, [[-1, -v] for v in range(2, 4 + known.KEPT_CORES)])
    assert sorted(ask(job, asking(1, 2, -3)).core) == [1, 2]
    publish(service.bus, name, [[100, 101]])
    assert sorted(recalled(job, 9, 2, 1).core) == [1, 2]
    assert {recalled(job, *other).status for other in ([], [1], [1, -2])} == {"UNKNOWN"}
    assert verdict(job) == (None, False)
    for other in range(3, 3 + known.KEPT_CORES):
        assert ask(job, asking(1, other)).status == "UNSAT"
    assert [recalled(job, 1, other).status for other in (2, 3)] == ["UNKNOWN", "UNSAT"]


@pytest.mark.parametrize("last", [4, 2**31 - 9])
def test_a_model_is_checked_against_later_input_and_no_other(service, name, monkeypatch, last):
    def noting(payload, kind, place, decode=codec.decode):
        read.extend([place] * (kind is Input))
        return decode(payload, kind, place)

    job, read = publish(service.bus, name, [[1], [-2], [-3], [-last]]), []
    assert ask(job, asking(last + 1)).model.tolist() == [1, -2, -3, -last, last + 1]
    publish(service.bus, name, [[-1, -2], [1, 2, last + 1]], shard=2)
    assert verdict(job) == ("SAT", False)
    monkeypatch.setattr(logs.codec, "decode", noting)
    monkeypatch.setattr(recall, "_LITERALS_PER_CHECK", 1)
    publish(service.bus, name, [[-2, last + 2]], shard=2)
    assert ask(job, asking()).model.tolist() == [1, -2, -3, -last, -last - 1, -last - 2]
    assert (verdict(job), {place[-7:] for place in read}) == (("SAT", True), {"input:2"})
    read.clear()
    assert recalled(job, 1, last + 3).model.tolist()[-2:] == [-last - 2, last + 3]
    assert (recalled(job, 2).status, read) == ("UNKNOWN", [])


def test_a_model_lists_all_variables_also_once_they_are_sparse(service, name):
    job = publish(service.bus, name, [[1], [-2]])
    assert ask(job, asking()).status == "SAT"
    publish(service.bus, name, [[-(2**30)]])
    assert ask(job, asking()).model.tolist() == [1, -2, -(2**30)]


@pytest.mark.parametrize(
    "broken",
    [
        Input(mutexes=ints([1, 2])),
        Input(clauses=Rows.of([[-1, 3, 4]])),
        Input(clauses=Rows.of([[]])),
        Input(groups=Rows.of([[1, 2, 3]])),
        Input(bounds=Rows.of([[1, 2, -3]]), limits=ints([2])),
        Input(sums=Rows.of([[1, 2]]), coefficients=longs([2, 3]), capacities=longs([4])),
    ],
)
def test_any_kind_of_input_can_make_a_model_stale(service, name, broken):
    job = publish(service.bus, name, [[1], [2], [-3]])
    assert ask(job, asking()).status == "SAT"
    Publisher(job).publish(broken)
    assert (recalled(job).status, verdict(job)) == ("UNKNOWN", ("SAT", False))


def test_an_optimum_stands_until_it_costs_more_or_its_assumptions_go(service, name):
    job = ONE_OF_THREE.publish(service.bus, name)
    assert ask(job, asking(-2, minimises=True)).optimum == 8
    assert recalled(job, minimises=True).status == "UNKNOWN"
    assert recalled(job, -2, -1, minimises=True).optimum == 8
    assert ask(job, asking(minimises=True)).optimum == 7
    Weighted([[-1, -4]], [([2], 9)]).publish(service.bus, name)
    assert recalled(job, minimises=True).optimum == 7
    (status,) = read_status(service.bus, name).jobs
    assert (status.cost, status.bound, status.is_current) == (7, 7, True)
    Weighted([], [([3], 20)]).publish(service.bus, name)
    assert recalled(job).status == "SAT"
    assert recalled(job, minimises=True).status == "UNKNOWN"
    assert ask(job, asking(minimises=True)).optimum == 17


@pytest.mark.parametrize("words", [["solve"], ["submit"]])
def test_a_model_does_not_hide_soft_clauses_that_nobody_counted(service, name, words):
    job = publish(service.bus, name, [[-1]])
    assert ask(job, asking()).status == "SAT"
    message = codec.encode(Input(soft=Rows.of([[2]]), weights=longs([3])))
    service.command("XADD", job.key("input:1"), "0-*", "message", message)
    service.command("HINCRBY", job.key("job"), "entries:input:1", 1)
    service.command("HINCRBY", job.key("job"), "checksum:input:1", zlib.crc32(message))
    done = amoflow(*words, "--job", name, redis=service.url)
    if words == ["submit"]:
        done = amoflow("result", "--wait", "--job", name, redis=service.url)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (30, "v 01")


def test_a_race_starts_from_the_old_model(service, name):
    """Variables 601 and 602 have nothing to do with the rest, which no race solves in time."""
    chance = Random(1)
    model = [chance.choice([v, -v]) for v in range(1, 601)]
    true = set(model)
    # Of three literals one or all hold, which hides the model from local search.
    triples = (
        [chance.choice([v, -v]) for v in chance.sample(range(1, 601), 3)] for _ in range(6000)
    )
    clauses = [triple for triple in triples if len(true.intersection(triple)) % 2]
    job = publish(service.bus, name, [*clauses, [601, 602]])
    assert ask(job, asking(*model, 601, -602, strategy="plain")).status == "SAT"
    publish(service.bus, name, [[-601]])
    found = ask(job, asking()).model.tolist()
    assert satisfies(found, [*clauses, [602], [-601]])
    assert found[:600] == model


def test_a_standing_question_answers_each_change_and_ends_at_unsat(service, name):
    def answer():
        return json.loads(follower.stdout.readline())

    with holding(service.bus, name) as hold:
        job = hold.job()
    with running("solve", "--follow", "--json", "--job", name, "--redis", service.url) as follower:
        assert "none of its producers" in follower.stderr.readline()
        publish(service.bus, name, [[1, 2, 3]])
        first = answer()["model"]
        publish(service.bus, name, [first])  # It changes nothing.
        eventually(lambda: verdict(job) == ("SAT", True))
        stream = Publisher(job, shard=4)
        with pytest.raises(ValueError, match="bad line"), stream.stream("lines"):  # noqa: PT012
            stream.publish(Input(clauses=Rows.of([[-first[0]]])))
            second = answer()
            raise ValueError("a bad line")
        assert (second["input"], second["model"][0]) == ({"0": 2, "4": 1}, -first[0])
        publish(service.bus, name, [[first[0]]])
        assert "only a part of lines" in follower.stderr.readline()
        withdraw(job, "lines")
        assert answer()["model"][0] == first[0]
        publish(service.bus, name, [[-first[0]]])
        assert (answer()["status"], follower.wait(), follower.stdout.read()) == ("UNSAT", 20, "")


def test_a_standing_question_minimises_once_there_are_soft_clauses(service, name):
    def answer():
        lines = [follower.stdout.readline().strip()]
        while not lines[-1].startswith("v"):
            lines.append(follower.stdout.readline().strip())
        return lines[-4:]

    publish(service.bus, name, ONE_OF_THREE.hard)
    with running("solve", "--follow", "-q", "--job", name, "--redis", service.url) as follower:
        assert answer()[0] == "s SATISFIABLE"
        Weighted([], [([1], 3), ([2], 5), ([3], 5)]).publish(service.bus, name)
        *lines, values = answer()
        assert lines == ["o 8", "c bound 8", "s OPTIMUM FOUND"]
        publish(service.bus, name, [[1 - values.index("1")]])
        assert answer() == [*lines, {"v 010": "v 001", "v 001": "v 010"}[values]]
        Job.open(service.bus, name).fail("enough")
        assert (follower.wait(), follower.stdout.read()) == (1, "")


@pytest.mark.parametrize(
    ("clauses", "code"), [([[1]], 10), (hard_formula(), 0)], ids=["idle", "busy"]
)
def test_a_time_out_ends_a_standing_question_after_one_answer(service, name, clauses, code):
    publish(service.bus, name, clauses)
    if code:
        ask(Job.open(service.bus, name), asking())
    done = amoflow("solve", "--follow", "-qn", "-t", "0.3", "--job", name, redis=service.url)
    assert (done.returncode, len(done.stdout.splitlines())) == (code, 1)

"""Bands, through the commands and the workers."""

import dataclasses
import io
import json
from random import Random

import pytest

import amoflow as api
from amobus.formula.rows import ints
from amoflow.clients.solve_request import ask
from amoflow.requests.results import Results
from amoflow.requests.settings import make_request
from tests.schedules import STYLES, one_machine, random_schedule, scrambled
from tests.support import (
    amoflow,
    clauses_in,
    dimacs,
    pairs_of,
    publish,
    satisfiable,
    satisfies,
    verifies,
)

pytestmark = pytest.mark.usefixtures("forked_helpers")

LENGTHS = [4, 5, 6, 7]


def test_answers_over_bands_are_those_of_minisat(service, name):
    answers, banded = set(), 0
    for seed in range(15):
        chance = Random(seed)
        clauses = scrambled(random_schedule(chance), chance)
        job = publish(service.bus, f"{name}-{seed}", clauses)
        for _ in range(4):
            assumed = [chance.choice([v, -v]) for v in chance.sample(range(1, 28), 3)]
            request = dataclasses.replace(
                make_request(strategy="encode"), assumptions=ints(assumed)
            )
            answer = ask(job, request)
            assert (answer.status == "SAT") == satisfiable(clauses, assumed)
            if answer.status == "SAT":
                assert satisfies(answer.model.tolist(), clauses)
            else:
                assert not satisfiable(clauses, answer.core.tolist())
            answers.add(answer.status)
            banded += answer.statistics.bands > 0
    assert (answers, banded > 20) == ({"SAT", "UNSAT"}, True)


@pytest.mark.parametrize("style", STYLES)
def test_a_proof_over_bands_verifies(service, name, style):
    clauses, file = scrambled(one_machine(LENGTHS, 21, style), Random(0)), io.BytesIO()
    request = make_request(strategy="encode", proof=True)
    answer = ask(publish(service.bus, name, clauses), request, results=Results(file))
    assert (answer.status, answer.statistics.bands) == ("UNSAT", 6)
    assert verifies(clauses, file.getvalue().decode())


def test_a_warm_solver_goes_on_as_tasks_arrive(service):
    clauses, given = one_machine(LENGTHS, 21), []
    with api.Solver(redis=service.url, strategy="encode") as solver:
        for start in range(0, len(clauses), 150):
            given += clauses[start : start + 150]
            solver.append_formula(clauses[start : start + 150])
            assert solver.solve() == satisfiable(given)
        assert solver.solve() is False


def test_encode_writes_the_same_bands_with_and_without_a_server(service):
    text = dimacs(one_machine([10, 11, 12, 13], 45))
    done = amoflow("encode", "-", stdin=text, redis=service.url)
    assert done.stdout == amoflow("encode", "-", stdin=text).stdout
    assert "c bands: 6\n" in done.stderr
    assert done.stdout.count("\n") < text.count("\n") / 4
    assert not satisfiable(clauses_in(done.stdout, strict=True))


def test_cliques_shows_bands_only_when_asked(tmp_path):
    clauses, plot = one_machine([5, 6], 20), tmp_path / "bands.png"
    mutexes = pairs_of([-a, -b] for a, b, *rest in clauses if not rest)

    def found(*words):
        return json.loads(amoflow("cliques", "-", "--json", *words, stdin=dimacs(clauses)).stdout)

    assert "bands" not in found()
    assert pairs_of(found()["cliques"]) == mutexes
    (band,) = found("--bands", "--plot", plot)["bands"]
    between = {
        frozenset((value, other))
        for value, low, high in zip(band["first"], band["lows"], band["highs"], strict=True)
        for other in band["second"][low:high]
    }
    assert between | pairs_of([band["first"], band["second"]]) == mutexes
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert " ~ " in amoflow("cliques", "-", "--bands", stdin=dimacs(clauses)).stdout

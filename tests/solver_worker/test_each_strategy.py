"""Each strategy alone: against MiniSat on random formulas, and on what it is there for."""

import io
import itertools
import json
import random
from collections import Counter

import pytest

import amoflow as api
from amobus.formula.rows import ints
from amobus.wire.messages import Request
from amoflow.requests.results import Results
from benchmarks.hidden import ENCODINGS, encoded_pigeonhole, planted_colouring
from producers.generators import latin
from solver_worker.analysis.analysis import analyse
from solver_worker.analysis.problem import Problem
from solver_worker.symmetry.strengthen import strengthen
from tests.support import (
    amoflow,
    ask,
    dimacs,
    original_of,
    pigeons,
    publish,
    random_choices,
    random_formula,
    satisfiable,
    satisfies,
    verifies,
)


def formulas(count, host=None):
    """The hosts get different ones."""
    first = 40 if host and host.url else 0
    for seed in range(first, first + count):
        chance = random.Random(seed)
        yield chance, (random_choices if seed % 4 else random_formula)(chance)


def queens_colouring(size, colours):
    squares = list(itertools.product(range(size), repeat=2))
    has = {s: [n * colours + c + 1 for c in range(colours)] for n, s in enumerate(squares)}
    clauses = list(has.values())
    for (a, b), (c, d) in itertools.combinations(squares, 2):
        if a == c or b == d or abs(a - c) == abs(b - d):
            clauses += [[-x, -y] for x, y in zip(has[a, b], has[c, d], strict=True)]
    return clauses


@pytest.mark.parametrize(
    ("strategy", "finds"),
    [("count", {"UNSAT"}), ("search", {"SAT"}), ("narrow", {"SAT", "UNSAT"})],
)
def test_a_strategy_agrees_with_minisat(host, name, strategy, finds):
    answered = Counter()
    for number, (chance, clauses) in enumerate(formulas(60, host)):
        count = 0 if strategy == "narrow" else chance.choice([0, 0, 1, 3])
        assumptions = [chance.choice([1, -1]) * chance.randint(1, 14) for _ in range(count)]
        expected = satisfiable(clauses, assumptions)
        if strategy == "search" and not expected and number % 10:
            continue  # It takes its time to give up.
        job = publish(host.bus, f"{name}-{number}", clauses)
        answer = ask(job, Request(strategy=strategy, assumptions=ints(assumptions), seed=number))
        answered[answer.status] += 1
        if answer.status == "SAT":
            assert satisfies(answer.model.tolist(), [*clauses, *([a] for a in assumptions)])
        elif answer.status == "UNSAT":
            assert set(answer.core.tolist()) <= set(assumptions)
            assert not satisfiable(clauses, answer.core.tolist())
        else:
            assert not (strategy == "search" and expected)
    assert {status for status in ("SAT", "UNSAT") if answered[status] >= 8} == finds


def test_strengthening_keeps_satisfiability_and_tight_counts_keep_every_model():
    used = Counter()
    for _, clauses in formulas(300):
        strengthening, _ = strengthen(analyse(Problem.of(original_of(clauses))), 0, 10)
        implied = [clique for count in strengthening.counts for clique in count.cliques]
        assert not any(satisfiable(clauses, [-x for x in clause]) for clause in implied)
        for clause in (c for count in strengthening.counts for c in count.clauses):
            assert not any(satisfiable(clauses, two) for two in itertools.combinations(clause, 2))
        added = [
            [-a, -b] for group in strengthening.groups for a, b in itertools.combinations(group, 2)
        ]
        assert satisfiable(clauses + added, strengthening.units.tolist()) == satisfiable(clauses)
        used.update(fixings=len(strengthening.fixings) > 1, counts=bool(implied))
    assert min(used["fixings"], used["counts"]) >= 10


def test_every_count_has_a_proof(host, name):
    proved = 0
    for number, (_, clauses) in enumerate(formulas(60, host)):
        if not satisfiable(clauses):
            proof, job = io.BytesIO(), publish(host.bus, f"{name}-{number}", clauses)
            if (
                ask(job, Request(strategy="count", proof=True), results=Results(proof)).status
                == "UNSAT"
            ):
                assert verifies(clauses, proof.getvalue().decode())
                proved += 1
    assert proved >= 15


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_counting_sees_through_an_encoding(host, name, encoding):
    job = publish(host.bus, name, encoded_pigeonhole(14, encoding).scrambled(0).clauses())
    assert len(ask(job, Request(strategy="count")).certificate.cliques) == 14


def test_counting_finds_a_clique_that_needs_more_colours(host, name):
    job = publish(host.bus, name, planted_colouring(80, 9, 0.3).scrambled(0).clauses())
    assert ask(job, Request(strategy="count")).status == "UNSAT"


@pytest.mark.parametrize(
    ("clauses", "why"),
    [
        (pigeons(11, seed=1), "12 clauses need 12 true literals; 11 cliques allow 11"),
        ([[1], [-1, 2], [-2, -1]], "unit propagation leaves a clause with no true literal"),
    ],
)
def test_a_count_says_why(host, clauses, why):
    words, options = ("solve", "-", "--strategy", "count"), {"stdin": dimacs(clauses)}
    assert f"c why: {why}\n" in amoflow(*words, **options, redis=host.url).stdout
    result = json.loads(amoflow(*words, "--json", **options, redis=host.url).stdout)
    assert result["explanation"] == why


def test_counting_takes_groups_and_gives_a_core(host):
    sits = [[p * 12 + h + 1 for h in range(12)] for p in range(13)]
    with api.Solver(redis=host.url, strategy="count") as solver:
        solver.append_formula([*sits[1:], [*sits[0], -200]])
        for hole in zip(*sits, strict=True):
            solver.add_at_most_one(hole)
        assert solver.solve([201, 200]) is False
        assert solver.get_core() == [200]


def test_a_literal_that_a_group_repeats_counts_as_false(host):
    with api.Solver([[1, 2, 3]], redis=host.url, strategy="count") as solver:
        for literal in (1, 2, 3):
            solver.add_at_most_one([literal, 4, literal])
        assert solver.solve() is False


def test_a_seed_decides_the_searchs_model(host):
    def model(seed):
        with api.Solver(latin(7).clauses(), redis=host.url, strategy="search", seed=seed) as s:
            assert s.solve()
            return s.get_model()

    assert model(1) == model(1) != model(2)


def test_strengthening_refutes_a_colouring_that_no_clique_does(host, name):
    job = publish(host.bus, name, queens_colouring(8, 8))
    answer = ask(job, Request(strategy="narrow"))
    assert (answer.status, answer.certificate) == ("UNSAT", None)


def test_a_fixed_choice_does_not_outlast_its_request(host):
    with api.Solver(queens_colouring(5, 5), redis=host.url, strategy="narrow") as solver:
        assert solver.solve()
        solver.append_formula([[-x] for x in solver.get_model() if x > 0])
        assert solver.solve()

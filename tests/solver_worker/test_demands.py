"""Counting with bounds, declared or encoded, and with cliques that take several values a choice."""

import contextlib
import json
import random
from collections import Counter
from itertools import combinations, product

import pytest
from pysat.card import CardEnc, EncType

from amobus.formula.rows import Rows, ints
from amobus.wire.messages import Certificate, Input, Request
from amoflow.output.explanation import explanation
from solver_worker.analysis.analysis import analyse
from solver_worker.analysis.problem import Problem
from solver_worker.checking.certificates import check_certificate, implies_bound
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.original import WrongAnswer
from solver_worker.counting.recovery import recover_bounds
from solver_worker.counting.refuting import count_thoroughly
from tests.schedules import scrambled
from tests.support import amoflow, ask, dimacs, hosts_in_turn, original_of, publish, satisfiable

ENCODINGS = [
    "seqcounter",
    "sortnetwrk",
    "cardnetwrk",
    "totalizer",
    "mtotalizer",
    "kmtotalizer",
    "diagram",
]


def at_least(literals, count, last, encoding):
    """The clauses, and the last variable."""
    if encoding != "diagram":
        made = CardEnc.atleast(literals, count, last, encoding=getattr(EncType, encoding))
        return made.clauses, max(last, made.nv)
    # A decision diagram: node (i, n) says that n of the literals from i on are true.
    places = product(range(len(literals) + 1), range(1, count + 1))
    node = {place: last + number for number, place in enumerate(places, 1)}
    clauses = [[node[0, count]], *([-node[len(literals), n]] for n in range(1, count + 1))]
    for (i, literal), n in product(enumerate(literals), range(1, count + 1)):
        clauses += [[-node[i, n], literal, node[i + 1, n]]]
        clauses += [[-node[i, n], node[i + 1, n - 1]]] if n > 1 else []
    return clauses, last + len(node)


def courses(lectures, periods, encoding):
    """Each needs so many periods, and no two share one."""
    taught = [[c * periods + p + 1 for p in range(periods)] for c in range(len(lectures))]
    clauses = [[-a, -b] for period in zip(*taught, strict=True) for a, b in combinations(period, 2)]
    last = len(lectures) * periods
    for course, count in zip(taught, lectures, strict=True):
        more, last = at_least(course, count, last, encoding)
        clauses += more
    return clauses


@pytest.mark.parametrize("encoding", ENCODINGS)
@hosts_in_turn("scrambles", [True, False])
def test_counting_sees_demands_through_their_encoding(host, name, encoding, scrambles):
    clauses = courses([4, 5, 3, 6, 3], 20, encoding)
    clauses = scrambled(clauses, random.Random(0)) if scrambles else clauses
    certificate = ask(publish(host.bus, name, clauses), Request(strategy="count")).certificate
    assert (len(certificate.bounds), len(certificate.cliques)) == (5, 20)
    assert explanation(certificate) == "5 bounds need 21 true literals; 20 cliques allow 20"


def test_recovered_bounds_and_their_counts_agree_with_minisat():
    seen = Counter()
    for seed in range(120):
        chance = random.Random(seed)
        lectures = [chance.randint(2, 3) for _ in range(chance.randint(3, 4))]
        clauses = courses(lectures, sum(lectures) - chance.randint(0, 1), chance.choice(ENCODINGS))
        for _ in range(chance.choice([0, 0, 1, 3])):
            clauses.pop(chance.randrange(len(clauses)))
        original = original_of(clauses := scrambled(clauses, chance))
        analysis = analyse(Problem.of(original))
        bounds = recover_bounds(analysis.problem, 60)
        if analysis.falsified is None and (
            found := count_thoroughly(analysis, Rows(), bounds, seed, 10**5)
        ):
            check_certificate(original, found.certificate, ints(), found.encodings)
            assert not satisfiable(clauses)
            seen["with bounds"] += len(found.certificate.bounds) > 0
        else:
            seen["satisfiable"] += satisfiable(clauses)
    assert min(seen["with bounds"], seen["satisfiable"]) > 20, seen


def test_the_check_of_an_encoded_bound_agrees_with_brute_force():
    verdicts = Counter()
    for seed in range(200):
        chance = random.Random(seed)
        literals = [chance.choice([v, -v]) for v in range(1, 7)]
        clauses, _ = at_least([-x for x in literals], 3, 6, chance.choice(ENCODINGS))
        clauses = [clause for clause in clauses if chance.random() < 0.98]
        asked, limit = chance.choices(literals, k=chance.randint(4, 7)), chance.randint(2, 5)
        holds = not any(satisfiable(clauses, true) for true in combinations(asked, limit + 1))
        assert implies_bound(Rows.of(clauses), asked, limit) == holds
        verdicts[holds] += 1
    assert min(verdicts.values()) > 40


# At least two of 1 to 3 are true, which the clique of those three does not allow.
TWO_OF_THREE, CLIQUE = [[1, 2], [1, 3], [2, 3]], [[-1, -2], [-1, -3], [-2, -3]]


@pytest.mark.parametrize(
    ("given", "declared", "limit", "weight", "encodings", "complaint"),
    [
        (TWO_OF_THREE, None, 1, 1, [TWO_OF_THREE], None),
        ([], 1, 1, 1, [[]], None),
        ([], 2, 1, 1, [[]], "a bound that the input does not imply"),
        ([], 2, 2, 1, [[]], "do not add up"),
        ([], 1, 1, -1, [[]], "do not add up"),
        ([], 1, 1, 1, [], "gives no reason"),
        ([[1, 2, 3]], None, 1, 1, [[[1, 2, 3]]], "a bound that the input does not imply"),
        ([[1, 2, 3]], None, 1, 1, [TWO_OF_THREE], "a clause that the input does not imply"),
        ([], None, -1, 1, [[]], "a bound that the input does not imply"),
    ],
)
def test_a_forged_bound_is_rejected(given, declared, limit, weight, encodings, complaint):
    original, false = original_of(CLIQUE + given), Rows.of([[-1, -2, -3]])
    if declared:
        original.add(Input(bounds=false, limits=ints([declared])))
    cliques = (Rows.of([[1, 2, 3]]), ints([1]))
    certificate = Certificate(Rows(), ints(), *cliques, false, ints([limit]), ints([weight]))
    claim = Claim("UNSAT", certificate=certificate, encodings=list(map(Rows.of, encodings)))
    with pytest.raises(WrongAnswer, match=complaint) if complaint else contextlib.nullcontext():
        assert Checker(original).answer(claim, Request()).certificate is certificate


def test_declared_demands_are_in_a_certificate_that_anyone_can_check(host):
    taught = [list(range(first, first + 9)) for first in (1, 10, 19, 28)]
    lines = [f"k 3 {' '.join(map(str, course))} 0" for course in taught]
    lines += [f"-{a} -{b} 0" for p in zip(*taught, strict=True) for a, b in combinations(p, 2)]
    text = f"p knf 36 {len(lines)}\n" + "\n".join(lines) + "\n"
    done = amoflow("solve", "-", "--strategy", "count", "--json", stdin=text, redis=host.url)
    result = json.loads(done.stdout)
    assert result["explanation"] == "4 bounds need 12 true literals; 9 cliques allow 9"
    bounds = result["certificate"]["bounds"]
    assert sorted(sorted(-x for x in row["literals"]) for row in bounds) == taught
    assert {(row["limit"], row["weight"]) for row in bounds} == {(6, 1)}


@pytest.mark.parametrize(("periods", "status"), [(22, "UNSAT"), (23, "UNKNOWN")])
def test_a_clique_may_take_several_values_of_each_choice(host, periods, status):
    """Twelve exams, with a free period between any two."""
    exams = [range(e * periods + 1, (e + 1) * periods + 1) for e in range(12)]
    clauses = [list(exam) for exam in exams]
    for first, second in combinations(exams, 2):
        near = product(enumerate(first), enumerate(second))
        clauses += [[-a, -b] for (s, a), (t, b) in near if abs(s - t) < 2]
    clauses += [[-a, -b] for exam in exams for a, b in combinations(exam, 2)]
    done = amoflow(
        "solve", "-", "--strategy=count", "--json", stdin=dimacs(clauses), redis=host.url
    )
    assert json.loads(done.stdout)["status"] == status


@pytest.mark.parametrize(
    "text",
    [
        "p cnf+ 9 4\n1 2 3 0\n4 5 -6 0\n7 8 -9 0\n1 2 3 4 5 -6 7 8 -9 <= 2\n",
        "p cnf+ 10 5\n1 2 3 0\n4 5 6 -10 0\n7 8 9 -10 0\n10 0\n1 2 3 4 5 6 7 8 9 <= 2\n",
    ],
)
def test_the_reason_counts_clauses_with_negative_and_settled_literals(host, text):
    done = amoflow("solve", "-", "--strategy", "count", stdin=text, redis=host.url)
    assert "c why: 3 clauses need 3 true literals; 1 bound allows 2\n" in done.stdout

import json
import random

import pytest
from pysat.solvers import Minisat22

from amobus.errors import InputError
from amobus.wire import codec
from amobus.wire.totals import Objective
from benchmarks.files import as_formula
from tests.models.problems import (
    ASSIGNMENTS,
    RELATIONS,
    VARIABLES,
    Problem,
    literals,
    random_linear,
    random_problem,
    written,
)
from tests.support import amoflow, clauses_in, projected_models, read

CLEAN = (
    "* #variable= 4 #constraint= 2\nmin: -3 x1 -5 x2 +2 x3 ;\n"
    "+3 x1 +4 x2 +2 ~x3 +1 x4 <= 7 ;\n+1 x1 x2 +1 x4 = 1 ;\n"
)
DIALECTS = {
    "from Windows": b"\xef\xbb\xbf" + CLEAN.replace("\n", "\r\n").encode() + b"\x1a",
    "in UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "with a comment in a code page": CLEAN.encode() + b"* caf\xe9; +1 x9 >= 1 ;",
    "with no header or spaces": "min:-3x1-5x2+2x3;3x1+4x2+2~x3+1x4<=7;1x1 x2+1x4=1;",
    "over lines": CLEAN.replace(" +", "\n\t+").replace("<=", "\n* a remark\n≤"),
    "as in 2005": CLEAN.replace(" x", "*x").replace(";\n", "; * why\n"),
}


def models_in(text, variables):
    return projected_models([*as_formula(read(text, format="opb")[0]).clauses()], variables)


def lines_of(done, mark):
    return [line[2:] for line in done.stdout.splitlines() if line.startswith(mark)]


@pytest.mark.parametrize("data", DIALECTS.values(), ids=DIALECTS)
def test_a_file_as_people_save_it_is_read_like_a_clean_one(data):
    items, reading = read(data)
    assert reading.format == "opb"
    assert [*map(codec.encode, items)] == [*map(codec.encode, read(CLEAN)[0])]


def test_a_file_has_the_models_of_its_constraints():
    for seed in range(100):
        problem = random_problem(random.Random(seed))
        assert models_in(problem.opb(), VARIABLES) == problem.models(), seed


def test_lines_of_ones_mean_the_same_whether_or_not_they_are_clauses():
    for seed in range(30):
        chance = random.Random(seed)
        rows = [
            [(chance.choice([1, -1]), chance.randint(1, 9)) for _ in range(3)] for _ in range(6)
        ]
        problem = Problem([], [], [(row, ">=", chance.choice([1, 0, -1])) for row in rows])
        assert models_in(problem.opb(), VARIABLES) == problem.models(), seed


def test_a_product_is_true_exactly_if_all_its_literals_are():
    text = "+2 x1 ~x2 -1 x2 x3 x3 +1 x1 ~x1 = 0 ;"
    assert models_in(text, 3) == {(-1, -2, -3), (-1, -2, 3), (-1, 2, -3), (1, 2, -3)}


def test_each_model_costs_what_its_broken_soft_constraints_do():
    for seed in range(30):
        chance = random.Random(seed)
        soft = [(chance.randint(1, 9), *random_linear(chance)) for _ in range(3)]
        soft.append((4, [(1, x) for x in literals(chance, 2)], ">=", 1))
        top = chance.choice([99, 12, 6])
        lines = [f"[{cost}] {written(terms)} {r} {bound} ;" for cost, terms, r, bound in soft]
        items, _ = read("\n".join([f"* #variable= 9 #constraint= 4\nsoft: {top} ;", *lines]))
        objective = Objective.of(items)
        with Minisat22(bootstrap_with=[*as_formula(items).clauses()]) as solver:
            for model in chance.sample(ASSIGNMENTS, 30):
                cost = sum(
                    cost
                    for cost, terms, relation, bound in soft
                    if not RELATIONS[relation](sum(c for c, x in terms if x in model), bound)
                )
                assert solver.solve(model) == (cost < top), seed
                if cost < top:
                    true = set(solver.get_model())
                    pairs = zip(objective.clauses, objective.weights.tolist(), strict=True)
                    assert sum(w for clause, w in pairs if true.isdisjoint(clause)) == cost


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("+1 x1 >= 1 ;\n+1 x2 >= 1", "line 2: no `;` ends this"),
        ("+1 x1 >= 1\n+1 x2 >= 1 ;", "line 1: a `;` seems to be missing"),
        ("min: +1 x1\n+1 x2 >= 1 ;", "line 1: a `;` seems to be missing"),
        ("*\n+1.5 x1 >= 1 ;", "line 2: '[+]1.5' is not a whole number"),
        ("+1 x1 >= 1,000 ;", "'1,000' is not a whole number"),
        ("+1 y1 >= 1 ;", "'y1' is not a whole number or a literal"),
        ("+1 x0 >= 1 ;", "variables are x1 to x2147483647"),
        ("+1 x2147483648 >= 1 ;", "variables are x1 to x2147483647"),
        ("x1 >= 1 ;", "'x1' needs a coefficient"),
        ("+1 x1 + x2 >= 1 ;", "'[+]' is not a whole number"),
        ("+1 x1 +2 >= 1 ;", "needs a literal after it"),
        ("+1 x1 != 1 ;", "one of the relations"),
        ("+1 x1 > 0 ;", "one of the relations"),
        ("[3] +1 x1 >= 1 ;", "needs a `soft:` line"),
        ("min: +1 x1 ;\nmin: +1 x2 ;", "line 2: a file has one `min:`"),
        (f"+{'9' * 4001} x1 >= 1 ;", "line 1: a number is over the limit of 4,000 digits"),
        ("* #variable= 2 #constraint= 2\n+1 x1 >= 1 ;", "2 constraints, but the file has 1"),
        ("* only a remark", "the input is empty"),
    ],
)
def test_bad_input_is_refused_with_its_line(text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(text, format="opb")


@pytest.mark.parametrize("has_server", [False, True])
def test_the_output_is_that_of_the_competition(service, has_server):
    done = amoflow("-", stdin=CLEAN, redis=service.url if has_server else None)
    assert (done.returncode, lines_of(done, "s ")) == (30, ["OPTIMUM FOUND"])
    assert (lines_of(done, "o ")[-1], lines_of(done, "v ")) == ("-6", ["x1 x2 x3 -x4"])


def test_a_file_with_no_objective_gets_a_verdict():
    done = amoflow("-", stdin="+2 x1 +3 ~x2 +4 x3 = 5 ;\n")
    assert (done.returncode, lines_of(done, "o "), lines_of(done, "v ")) == (10, [], ["x1 -x2 -x3"])
    assert amoflow("-", stdin="+2 x1 +3 ~x2 +4 x3 = 8 ;\n").returncode == 20


def test_a_maximum_is_reported_as_the_file_means_it():
    text = "max: +3 x1 +5 x2 -1 x3 ;\n+1 x1 +1 x2 -1 x3 <= 1 ;\n"
    found = json.loads(amoflow("-", "--json", stdin=text).stdout)
    assert (found["cost"], found["bound"], found["model"]) == (7, 7, [1, 2, 3])


def test_an_objective_past_the_limit_is_unsupported():
    done = amoflow("-", stdin=f"min: +{2**63} x1 ;\n")
    assert (done.returncode, done.stdout) == (1, "s UNSUPPORTED\n")
    assert "line 1: a cost or an objective's coefficient is over" in done.stderr


@pytest.mark.parametrize("to", ["dimacs", "knf"])
def test_encode_keeps_the_models(to):
    problem = next(
        p for p in map(random_problem, map(random.Random, range(9))) if len(p.models()) > 20
    )
    problem.linear.append(([(1, x) for x in range(1, 7)], "<=", 4))
    text = amoflow("encode", "-", "--to", to, stdin=problem.opb()).stdout
    clauses = [*as_formula(read(text, strict=True)[0]).clauses()]
    assert projected_models(clauses, VARIABLES) == problem.models() != set()


def test_encode_writes_an_objective_as_soft_clauses_and_says_how():
    text = amoflow("encode", "-", stdin=CLEAN).stdout
    assert "c objective = cost -8\n" in text
    assert clauses_in(text)
    assert lines_of(amoflow("-", stdin=text), "o ")[-1] == "2"


def test_a_job_takes_a_linear_file_and_no_product(service, name):
    def run(*words, **options):
        return amoflow(*words, "--job", name, redis=service.url, **options)

    assert "line 4: products and soft constraints need" in run("produce", "-", stdin=CLEAN).stderr
    linear = CLEAN.replace("x1 x2", "x1")
    assert "this file's objective is cost -8" in run("produce", "-", stdin=linear).stderr
    assert lines_of(run("solve"), "o ")[-1] == "2"

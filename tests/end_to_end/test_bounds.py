"""Cardinality bounds travel as they are, and are encoded only for a solver or a file."""

import hashlib
import itertools
import json
import random
from collections import Counter

import pytest
from pysat.formula import CNFPlus

import amoflow as api
from amobus.formula.rows import Rows, ints
from amobus.store.jobs import Job
from amobus.store.publisher import Publisher
from amobus.wire.messages import Input, Request
from benchmarks.rigs.rig import eventually
from producers.service import Destination, produce_whole
from solver_worker.strategies import strategy_names
from tests.end_to_end.test_shared_jobs import write_as_a_stranger
from tests.support import (
    amoflow,
    ask,
    clauses_in,
    pigeons,
    projected_models,
    publish,
    random_formula,
    read,
    running,
    satisfies,
)

VARIABLES = 9
TWO_OF_FIVE = "p knf 5 3\nk 2 1 2 3 4 5 0\nk 3 -1 -2 -3 -4 -5 0\n-1 -2 0\n"


def batch_of(bounds):
    return Input(bounds=Rows.of(row for row, _ in bounds), limits=ints(k for _, k in bounds))


def random_bounds(chance):
    """Some have repeated and opposite literals, or a limit that only a stranger would send."""
    bounds = []
    for _ in range(chance.randint(1, 4)):
        pick = chance.choice([chance.sample, chance.sample, chance.choices])
        variables = pick(range(1, VARIABLES + 1), k=chance.randint(0, VARIABLES))
        row = [variable * chance.choice([1, 1, -1]) for variable in variables]
        odd = chance.choice([-(2**31), -1, 0, 1, len(row), 2**31 - 1])
        bounds.append((row, odd if chance.random() < 0.15 else len(row) // 2))
    return bounds


def models_of(clauses, bounds, variables=VARIABLES):
    return {
        model
        for model in itertools.product(*([-v, v] for v in range(1, variables + 1)))
        if all(sum(x in model for x in row) <= limit for row, limit in bounds)
        and satisfies(model, clauses)
    }


def random_jobs(host, name, seeds):
    for seed in seeds:
        chance = random.Random(seed)
        clauses, bounds = random_formula(chance, VARIABLES), random_bounds(chance)
        job = publish(host.bus, f"{name}-{seed}", [*clauses, [VARIABLES, -VARIABLES]])
        (Publisher(job, seed % 2).publish if host.url else job.add)(batch_of(bounds))
        yield chance, job, models_of(clauses, bounds)


@pytest.mark.parametrize("strategy", strategy_names())
def test_a_strategy_agrees_with_brute_force(host, name, strategy):
    answered = Counter()
    for chance, job, models in random_jobs(host, name, range(8) if host.url else range(8, 30)):
        assumed = {chance.choice([1, -1]) * v for v in range(1, chance.choice([1, 1, 3]))}
        encoding = chance.choice(["auto", "sequential"])
        answer = ask(job, Request(strategy=strategy, encoding=encoding, assumptions=ints(assumed)))
        answered[answer.status] += 1
        if answer.status == "SAT":
            assert tuple(answer.model.tolist()) in {m for m in models if assumed.issubset(m)}
        elif answer.status == "UNSAT":
            assert not any(set(answer.core.tolist()).issubset(model) for model in models)
    if strategy not in ("circuit", "count", "search", "narrow"):
        assert answered.keys() == {"SAT", "UNSAT"}


@pytest.mark.parametrize("to", ["dimacs", "knf"])
def test_an_encoded_job_has_the_same_models(service, name, to):
    for _, job, models in random_jobs(service, name, range(12)):
        written = amoflow("encode", "--job", job.name, "--to", to, redis=service.url).stdout
        assert projected_models(clauses_in(written, strict=True), VARIABLES) == models
        for line in written.splitlines():
            variables = [abs(int(word)) for word in line.split()[2:]] if line[0] == "k" else []
            assert len(set(variables)) == len(variables)


def test_reencode_keeps_the_models():
    for seed in range(60):
        chance, formula = random.Random(seed), CNFPlus()
        formula.clauses, formula.nv = random_formula(chance, VARIABLES), VARIABLES
        formula.atmosts = random_bounds(chance)
        result = api.reencode(formula, encoding="sequential")
        expected = models_of(formula.clauses, formula.atmosts)
        assert projected_models(result.clauses, VARIABLES) == expected
        assert all(abs(literal) <= result.nv for clause in result for literal in clause)


def test_knf_output_keeps_bounds_as_they_are_and_so_their_count():
    text = "p knf 6 1\nc t mc\nk 3 1 2 3 4 5 6 0\n"
    assert amoflow("encode", "-", "--to", "knf", stdin=text).stdout == text


@pytest.mark.parametrize("has_server", [False, True])
def test_an_encoded_file_has_the_same_models(service, has_server):
    done = amoflow("encode", "-", stdin=TWO_OF_FIVE, redis=service.url if has_server else None)
    expected = models_of([[-1, -2]], [([1, 2, 3, 4, 5], 2), ([-1, -2, -3, -4, -5], 3)], 5)
    assert projected_models(clauses_in(done.stdout, strict=True), 5) == expected


@pytest.mark.filterwarnings("ignore:enum_models adds a clause")
def test_two_solvers_add_bounds_to_one_job(service, name):
    bounds = [([1, 2, 3, 4, 5], 2), ([-3, -4, -5, -6, -7, -8], 3)]
    with (
        api.Solver(redis=service.url, job=name) as first,
        api.Solver(redis=service.url, job=name, shard="other") as second,
    ):
        first.add_atmost(*bounds[0])
        assert first.solve()
        second.add_atmost(*bounds[1])
        second.flush()
        assert first.nof_vars() == 8
        assert set(map(tuple, first.enum_models([1]))) == models_of([[1]], bounds, 8)


def test_a_produced_file_is_counted_solved_and_encoded(service, name):
    def run(*words, **options):
        return amoflow(*words, "--job", name, redis=service.url, **options)

    assert "0 groups and 2 bounds" in run("produce", "-", stdin=TWO_OF_FIVE).stderr
    assert "0 groups, 2 bounds" in run("status").stdout
    assert json.loads(run("status", "--json").stdout)["jobs"][0]["bounds"] == 2
    models = projected_models(clauses_in(TWO_OF_FIVE), 5)
    answer = json.loads(run("solve", "--json").stdout)
    assert tuple(answer["model"]) in models
    assert (len(models), answer["statistics"]["clauses_before"]) == (9, 3)
    assert projected_models(clauses_in(run("encode").stdout, strict=True), 5) == models


def test_a_live_producer_publishes_a_bound_at_once(service, name):
    with running("produce", "-", "--follow", "--job", name, "--redis", service.url) as producer:
        producer.stdin.write(TWO_OF_FIVE)
        producer.stdin.flush()
        eventually(lambda: (job := Job.find(service.bus, name)) and "bounds" in job.fields())
        request = Request(assumptions=ints([3, 4, 5]))
        assert ask(Job.open(service.bus, name), request).status == "UNSAT"


@pytest.mark.parametrize("command", ["solve", "encode"])
def test_a_job_with_bounds_has_no_proof(service, name, tmp_path, command):
    Publisher(publish(service.bus, name, pigeons(3))).publish(batch_of([([1, 2, 3, 4], 2)]))
    done = amoflow(command, "--job", name, "--proof", tmp_path / "proof", redis=service.url)
    assert (done.returncode, "needs plain" in done.stderr) == (1, True)


def test_a_solver_that_could_give_proofs_still_solves_with_bounds(service):
    with api.Solver([[1], [2], [3]], with_proof=True, redis=service.url) as solver:
        solver.add_atmost([1, 2, 3, 4], 2)
        assert solver.solve() is False


@pytest.mark.parametrize("strategy", ["encode", "plain"])
@pytest.mark.parametrize("far", [0, 2**30])
def test_a_warm_solver_takes_later_bounds_and_variables(strategy, far, forked_helpers):
    with api.Solver([[1, 2, 3]], strategy=strategy) as solver:
        assert solver.solve()
        for first in range(far + 1, far + 20, 5):  # Each takes numbers next to the last.
            row = list(range(first, first + 5))
            solver.add_atmost(row, 2)
            assert solver.solve(row[1:3])
            assert solver.statistics["seconds"]["assemble"] == 0
            assert solver.solve(row[1:4]) is False


@pytest.mark.parametrize("strategy", ["encode", "plain"])
def test_bounds_over_sparse_variables(service, name, strategy):
    row = [2**31 - 1, -(2**30), 70_000, 99]
    with api.Solver(pigeons(7)[1:], redis=service.url, job=name, strategy=strategy) as solver:
        solver.add_atmost(row, 2)
        assert solver.solve(row[1:]) is False
        assert solver.solve(row[:2])
        assert set(solver.get_model()) >= {-70_000, -99}


def test_the_solver_in_the_process_keeps_its_bounds_when_it_is_reencoded():
    clauses = [[*clause, 99] if len(clause) > 2 else clause for clause in pigeons(8)]
    with api.Solver(clauses, repeatable=True) as solver:
        solver.add_atmost([100, 101, 102, 103], 2)
        assert solver.solve([-99]) is False
        assert solver._calls._recoder._auxiliaries
        solver.add_atmost([102, 103, 104, 105], 2)
        for assumed in itertools.combinations(range(100, 106), 3):
            assert solver.solve(assumed) == (assumed[0] < 102 and assumed[2] > 103)


@pytest.mark.parametrize(
    ("batch", "complaint"),
    [
        (Input(bounds=Rows.of([[1, 2, 3, 4]])), "limits do not match"),
        (batch_of([([1, 2, 0, 4], 2)]), "a literal is 0"),
        (batch_of([(range(1, 16386), 2)]), "a bound has over 16384"),
    ],
)
def test_a_strangers_malformed_bound_fails_the_job(service, name, batch, complaint):
    job = publish(service.bus, name, [[1]])
    write_as_a_stranger(service, job, 0, batch)
    with pytest.raises(api.JobError, match=complaint):
        ask(job, Request())
    assert complaint in job.fields()["failure"]


def test_an_uploads_digest_follows_its_bounds_and_the_ends_of_its_clauses(
    service, name, monkeypatch
):
    digests, upload = [], Publisher.upload
    monkeypatch.setattr(
        Publisher, "upload", lambda *c, **k: digests.append(c[1]) or upload(*c, **k)
    )
    monkeypatch.setattr(Destination, "open", lambda _: Publisher(Job.create(service.bus, name)))

    def digest(lines, chunk=None):
        produce_whole(Destination(None, 0), read(f"p cnf+ 9 2\n{lines}\n", chunk=chunk)[0], "file")
        return digests[-1]

    first = "1 2 3 4 <= 2\n5 6 7 8 9 <= 2"
    others = ["1 2 3 4 <= 2\n5 6 7 8 9 <= 3", "1 2 3 4 5 <= 2\n6 7 8 9 <= 2"]
    assert digest(first) == digest(first, chunk=3)
    assert len(set(map(digest, [first, *others]))) == 3
    assert digest("1 2 3 0\n4 0") != digest("1 0\n2 3 4 0")
    parts = ([1, 2], [3, 4, 5], [])  # Mutexes, clauses and groups, as in stored uploads.
    released = "".join(hashlib.sha256(ints(part).data).hexdigest()[:8] for part in parts)
    service.command("HSET", Job.open(service.bus, name).key("job"), f"upload:{released}", "0 file")
    assert digest("-1 -2 0\n3 4 5 0") == released

"""Groups that exclude each other, through the commands and the workers."""

import dataclasses
import io
import json
from itertools import combinations, product
from random import Random

import pytest
from pysat.formula import CNF

from amobus.formula.rows import ints
from amoflow.clients.solve_request import ask
from amoflow.requests.results import Results
from amoflow.requests.settings import make_request
from benchmarks import networks
from tests.support import (
    amoflow,
    clauses_in,
    dimacs,
    projected_models,
    publish,
    random_groups,
    satisfiable,
    satisfies,
    verifies,
)

pytestmark = pytest.mark.usefixtures("forked_helpers")

BICLIQUE = [[-a, -b] for a, b in product(range(1, 6), range(6, 11))]


def pigeons_with_two_seats(holes):
    """Each hole is a near-clique: a pigeon may take both its seats."""
    seats = [[2 * (p * holes + h) + 1 for h in range(holes)] for p in range(holes + 1)]
    clauses = [[seat + side for seat in row for side in (0, 1)] for row in seats]
    for hole in zip(*seats, strict=True):
        for a, b in combinations(hole, 2):
            clauses += [[-x, -y] for x, y in product((a, a + 1), (b, b + 1))]
    return clauses


def test_the_lead_proves_unsat_over_groups(service, name):
    clauses, file = [[7 * v for v in c] for c in pigeons_with_two_seats(6)], io.BytesIO()
    job = publish(service.bus, name, clauses)
    answer = ask(job, make_request(strategy="encode", proof=True), results=Results(file))
    assert (answer.status, answer.statistics.detected_groups) == ("UNSAT", 42)
    assert verifies(clauses, file.getvalue().decode())


def test_counting_does_not_take_groups_for_a_clique(service, name):
    """Twelve choices fit into six holes, since each pigeon takes both seats of its own."""
    clauses = pigeons_with_two_seats(6)
    choices = [row[side::2] for row in clauses[:6] for side in (0, 1)]
    job = publish(service.bus, name, choices + clauses[7:])
    assert satisfiable(choices + clauses[7:])
    assert ask(job, make_request(strategy="count")).status == "UNKNOWN"


def test_answers_over_the_groups_of_two_shards_are_those_of_minisat(service, name):
    chance, clauses, answers = Random(0), [], set()
    for shard in (0, 1):
        more = [[-a, -b] for a, b in random_groups(chance, 60, dense=True)]
        job, clauses = publish(service.bus, name, more, shard), clauses + more
    for _ in range(20):
        assumed = [chance.choice([v, -v]) for v in chance.sample(range(1, 61), 3)]
        request = dataclasses.replace(make_request(strategy="encode"), assumptions=ints(assumed))
        answer = ask(job, request)
        assert answer.statistics.detected_groups
        assert (answer.status == "SAT") == satisfiable(clauses, assumed)
        assert answer.status == "UNSAT" or satisfies(answer.model.tolist(), clauses)
        answers.add(answer.status)
    assert answers == {"SAT", "UNSAT"}


@pytest.mark.parametrize("words", [["--optimize", "size"], ["--to", "knf"]])
def test_the_workers_write_what_a_run_without_a_server_does(service, words):
    text = dimacs(pigeons_with_two_seats(6) + [[v - 100 for v in c] for c in BICLIQUE])
    written = amoflow("encode", "-", *words, stdin=text, redis=service.url).stdout
    assert written == amoflow("encode", "-", *words, stdin=text).stdout
    assert written.count("\n") < text.count("\n") / 2
    assert not satisfiable(clauses_in(written, strict=True))


def test_knf_defines_its_groups_and_weighs_their_variables():
    text = "c t wmc\nc p weight 1 0.5 0\n" + dimacs(BICLIQUE)
    written = amoflow("encode", "-", "--to", "knf", stdin=text).stdout
    assert written.startswith("p knf 11 11\n")
    assert "c p weight -11 1 0" in written
    assert projected_models(clauses_in(written, strict=True), 10) == projected_models(BICLIQUE, 10)


def test_a_file_of_many_batches_loses_none(tmp_path):
    network, path = networks.bipartite(900, 700), tmp_path / "large.cnf"
    path.write_bytes(b"".join(network.dimacs()))
    done = amoflow("encode", path)
    assert "630,000 before, 1,601 after" in done.stderr
    assert CNF(from_string=done.stdout).nv == 1601


def test_cliques_shows_groups_only_when_asked(tmp_path):
    text = "".join(f"{a},{b}\n" for a, b in product("abcd|", "vwxyz")) + "p,q\n"
    words = ["cliques", "-", "--no-header", "--format", "edges"]
    assert len(amoflow(*words, stdin=text).stdout.splitlines()) == 26
    piece, pair = amoflow(*words, "--groups", stdin=text).stdout.splitlines()
    assert sorted(piece.split(" | ")) == ['a b c d "|"', "v w x y z"]
    assert pair == "p q"
    plot = tmp_path / "groups.png"
    found = json.loads(amoflow(*words, "--groups", "--json", "--plot", plot, stdin=text).stdout)
    assert [sorted(piece) for piece in found["groups"]] == [[list("abcd|"), list("vwxyz")]]
    assert found["cliques"] == [["p", "q"]]
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "words",
    [
        ["encode", "--optimize", "size", "--encoding", "product"],
        ["cliques", "--groups", "--detector", "relaxed"],
    ],
)
def test_choices_that_rule_groups_out_are_wrong_usage(words):
    assert amoflow(*words, "-", stdin=dimacs(BICLIQUE)).returncode == 2

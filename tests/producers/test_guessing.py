"""A format is guessed only where one fits."""

import io
import json

import networkx as nx
import pytest

from amobus.errors import InputError
from tests.support import amoflow, clauses_in, read

TRIANGLE = nx.complete_graph([1, 2, 3])
SOFT = "3 1 0\n5 -1 0\n4 1 2 0\n2 -2 0\n"


def written(write):
    write(TRIANGLE, file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "named"),
    [
        ('include "alldifferent.mzn"; array[1..4] of var 1..3: q; solve satisfy;', "MiniZinc"),
        ("% Queens\nint: n = 4;\nconstraint alldifferent([a, b]);\n", "MiniZinc"),
        (json.dumps(nx.node_link_data(TRIANGLE, edges="edges")), "JSON"),
        (json.dumps([[1, 2], [2, 3]], indent=1), "JSON"),
        (written(nx.write_graphml), "GraphML"),
        (written(nx.write_gml), "GML"),
        (written(nx.write_pajek), "Pajek"),
        (written(nx.write_graph6), "graph6"),
        ("strict graph {\n1 -- 2;\n}\n", "DOT"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", "Matrix Market"),
        ("(set-logic QF_UF)\n(assert false)\n", "SMT-LIB"),
        ("(define (domain blocks)\n", "PDDL"),
        ("aag 1 1 0 1 0\n2\n2\n", "AIGER"),
    ],
    ids=lambda value: value[:12],
)
@pytest.mark.parametrize("name", ["input", "x.csv"])
def test_a_well_known_format_is_named(data, named, name):
    with pytest.raises(InputError, match=f"this is .*{named}.* --format"):
        read(data, name=name)


@pytest.mark.parametrize(("name", "named"), [("q.mzn.gz", "MiniZinc"), ("g.adjlist", "adjacency")])
def test_a_name_tells_a_format_that_is_not_read(name, named):
    with pytest.raises(InputError, match=named):
        read("1 2\n2 3\n", name=name)
    assert clauses_in("1 2\n2 3\n", name=name, format="edges") == [[-1, -2], [-2, -3]]


@pytest.mark.parametrize("chunk", [None, 1])
@pytest.mark.parametrize(
    "text",
    [
        SOFT,
        "c -1 is dear\n3 1 0\n",
        "2.5 1 0\n",
        "1 2 0\n",
        "1 2 3 0\n1 -2 0\n",
        f"{2**40} 1 2 0\n",
        "1 0\n2 0\n",
        "1 2 0\n1 3 5\n2 3 0\n",
        "1 2 3\n-1 -2 4\n",
        "Not Found\n",
        "Dear all,\nthe solver is slow, again.\nIt is, really\n",
        "x = f(a, b);\ny = g(x, 2);\n",
    ],
)
def test_where_two_formats_fit_or_none_the_option_is_named(text, chunk):
    with pytest.raises(InputError, match="--format"):
        read(text, chunk=chunk)


@pytest.mark.parametrize("chunk", [None, 5])
def test_one_clause_that_no_weight_could_start_tells_dimacs(chunk):
    assert clauses_in("1 2 3 0\n" * 99 + "-1 2 0\n", chunk=chunk) == [[1, 2, 3]] * 99 + [[-1, 2]]


@pytest.mark.parametrize("live", [False, True])
def test_choices_that_number_their_variables_in_order_tell_dimacs(live):
    assert clauses_in("1 2 3 0\n4 5 6 0\n", chunk=8, live=live) == [[1, 2, 3], [4, 5, 6]]


def test_live_input_is_not_published_on_a_guess():
    with pytest.raises(InputError, match="--format dimacs"):
        read("7 2 3 0\n-1 2 0\n", chunk=8, live=True)


def test_soft_clauses_that_encode_wrote_are_known_in_a_pipe():
    once = amoflow("encode", "-", "--format", "wcnf", stdin=SOFT).stdout
    assert amoflow("encode", "-", stdin=once).stdout == once
    solved = amoflow("solve", "-", "--json", stdin=once)
    assert (solved.returncode, json.loads(solved.stdout)["cost"]) == (30, 5)


@pytest.mark.parametrize("command", ["solve", "encode", "cliques"])
def test_only_relaxed_takes_a_short_file(command):
    def code(*flags):
        return amoflow(command, "-", *flags, stdin="p cnf 2 2\n-1 -2 0\n").returncode

    assert (code(), code("--relaxed", "--strict")) == (1, 1)
    assert code("--relaxed") == (10 if command == "solve" else 0)

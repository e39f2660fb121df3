"""What `encode` hands to a model counter or a MaxSAT solver means what the input meant."""

from itertools import combinations

import pytest
from pysat.examples.rc2 import RC2
from pysat.formula import CNF, WCNF
from pysat.solvers import Minisat22

from tests.support import amoflow, dimacs

ONE_OF_TWELVE = [[-a, -b] for a, b in combinations(range(1, 13), 2)]


@pytest.fixture
def run(service):
    return lambda *words, stdin: amoflow(*words, "-", "-q", stdin=stdin, redis=service.url)


def test_a_weighted_count_keeps_its_lines_and_its_models(run):
    lines = ["c t wmc", "c t is for time", "c p weight +1 0.3 0", "c p weight -1 7e-1 0"]
    text = f"{lines[0]}\n{lines[1]}\n{dimacs(ONE_OF_TWELVE)}{lines[2]}\r\n{lines[3]}"
    written = run("encode", stdin=text).stdout
    formula = CNF(from_string=written)
    assert formula.nv > 12
    neutral = [f"c p weight {s}{v} 1 0" for v in range(13, formula.nv + 1) for s in ("", "-")]
    assert formula.comments == lines + neutral
    with Minisat22(bootstrap_with=formula) as solver:
        assert len(list(solver.enum_models())) == 13


@pytest.mark.parametrize("line", ["c p show 1 2 14 0", "c ind 1 2 14 0", "c  p show 1 +14 0 c a"])
def test_a_projection_allows_any_encoding_and_keeps_its_variables_to_itself(run, line):
    text = f"{line}\n{dimacs(ONE_OF_TWELVE)}"
    formula = CNF(from_string=run("encode", "--encoding", "sequential", stdin=text).stdout)
    assert formula.comments == [line]
    assert min(abs(v) for clause in formula for v in clause if abs(v) > 12) == 15


def comments_in(text):
    return [line for line in text.splitlines() if line.startswith("c")]


@pytest.mark.parametrize(
    ("header", "clause", "words"),
    [
        ("p cnf 2 1", "-1 -2 0", []),
        ("p cnf 2 1", "1 2 0", ["--to", "knf"]),
        ("p wcnf 2 1 9", "9 1 2 0", []),
        ("", "h 1 2 0", ["--format", "wcnf"]),
    ],
)
def test_every_comment_is_carried_through_in_order(run, header, clause, words):
    text = f"c é\n C two\n{header}\n# three\n{clause} c four\nc\nc MUST MULTIPLY BY 64 0"
    expected = ["c é", "c two", "c # three", "c four", "c", "c MUST MULTIPLY BY 64 0"]
    assert comments_in(run("encode", *words, stdin=text).stdout) == expected


def test_a_comment_of_another_style_stays_whole_and_an_end_mark_is_none(run):
    written = run("encode", stdin="% old c p show 1 0\np  CNF 2 1\n1 2 0\n%\n0\n").stdout
    assert comments_in(written) == ["c % old c p show 1 0"]


def test_an_edge_is_no_comment(run):
    written = run("encode", "--format", "edges", "--no-header", stdin="c d\n# e\n").stdout
    assert comments_in(written) == ["c label 1 c", "c label 2 d"]


@pytest.mark.parametrize(
    ("weight", "one"),
    [("2+1i", "1+0i"), ("0.5 - 2 i", "1+0i"), ("2 -1", "1 0"), ("1/3", "1"), ("2*x1", "1")],
)
def test_an_auxiliary_weight_is_written_as_the_others_are(run, weight, one):
    text = f"{dimacs(ONE_OF_TWELVE)}c p weight 1 {weight} 0\n"
    _, *added = comments_in(run("encode", stdin=text).stdout)
    assert {line.split(maxsplit=4)[4] for line in added} == {f"{one} 0"}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("c weights" + " 0.5" * 24, "c weights" + " 0.5" * 24 + " 1 1" * 3),
        ("c p optshow 1 10 0", "c p optshow 1 10 13 14 15 0"),
        ("c p exist 2 10", "c p exist 2 10 13 14 15 0"),
        ("c weights 3 4 5", "c weights 3 4 5"),
        ("c max 2 10 0", "c max 2 10 0"),
    ],
)
def test_a_list_of_all_variables_gets_the_auxiliary_ones(run, line, expected):
    written = run("encode", "--encoding", "chain", stdin=f"{dimacs(ONE_OF_TWELVE)}{line}").stdout
    assert (written.split()[2], comments_in(written)) == ("15", [expected])


def test_a_producer_says_that_a_job_keeps_no_comments(run, name):
    done = run("produce", "--job", name, stdin="p cnf 2 1\nc p show 1 0\n1 2 0\n")
    assert (done.returncode, "a job holds no comments" in done.stderr) == (0, True)


@pytest.mark.parametrize(
    ("text", "words", "complaint"),
    [
        ("c t mc\nc p show 1 0\n" + dimacs(ONE_OF_TWELVE), ["--encoding", "binary"], "choose from"),
        (
            dimacs(ONE_OF_TWELVE) + "c MUST MULTIPLY BY 64 0",
            ["--encoding", "binary"],
            "choose from",
        ),
        ("c t mc\np knf 6 1\nk 3 1 2 3 4 5 6 0\n", [], "encoding its bounds would change"),
        ("h 1 2 0\n3 -1 0\n", ["--to", "knf"], "KNF has no soft clauses"),
    ],
)
def test_what_cannot_be_kept_is_refused(run, text, words, complaint):
    done = run("encode", *words, stdin=text)
    assert (done.returncode, done.stdout) == (1, "")
    assert complaint in done.stderr


@pytest.mark.parametrize("hard", ["h", "99"])
def test_wcnf_keeps_its_dialect_its_soft_clauses_and_its_optimum(run, hard):
    soft = [f"{v} {v} 0" for v in range(1, 14)]
    header = ["p wcnf 13 79 99"] * (hard != "h")
    text = "\n".join([*header, *soft, *(f"{hard} {a} {b} 0" for a, b in ONE_OF_TWELVE), ""])
    written = run("encode", stdin=text).stdout
    before, after = WCNF(from_string=text), WCNF(from_string=written)
    assert (after.soft, after.wght) == (before.soft, before.wght)
    assert len(after.hard) < len(before.hard)
    expected = f"p wcnf {after.nv} {len(after.hard) + 13} 99\n" if header else "h "
    assert written.startswith(expected)
    with RC2(after) as maxsat:
        assert (maxsat.compute()[11:13], maxsat.cost) == ([12, 13], 66)
    assert sorted(map(int, run("cliques", stdin=text).stdout.split())) == list(range(1, 13))
    assert "o 66" in run("solve", stdin=written).stdout.splitlines()

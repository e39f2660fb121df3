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
    lines = ["c t wmc", "c p weight +1 0.3 0", "c p weight -1 7e-1 0"]
    text = f"{lines[0]}\nc t is for time\n{dimacs(ONE_OF_TWELVE)}{lines[1]}\r\n{lines[2]}"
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


@pytest.mark.parametrize(
    ("text", "words", "complaint"),
    [
        ("c t mc\nc p show 1 0\n" + dimacs(ONE_OF_TWELVE), ["--encoding", "binary"], "choose from"),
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
    refused = run("solve", stdin=text)
    assert (refused.returncode, "amoflow encode" in refused.stderr) == (1, True)

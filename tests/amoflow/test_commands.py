import gzip
import json
import os
import pty
import subprocess

import pytest

from benchmarks.rigs.rig import AMOFLOW
from tests.support import (
    amoflow,
    clauses_in,
    dimacs,
    pairs_of,
    pigeons,
    running,
    satisfiable,
    satisfies,
)


@pytest.fixture
def run(service):
    return lambda *words, **options: amoflow(*words, redis=service.url, **options)


def values(stdout):
    return [
        int(word) for line in stdout.splitlines() if line[0] == "v" for word in line.split()[1:]
    ]


def test_solve_prints_a_model_over_the_inputs_variables_only(run):
    clauses = [*pigeons(8)[1:], [80, -80]]
    done = run("solve", "-", stdin=gzip.compress(dimacs(clauses).encode()))
    assert done.returncode == 10
    assert [line for line in done.stdout.splitlines() if line[0] not in "cv"] == ["s SATISFIABLE"]
    assert list(map(abs, values(done.stdout))) == [*range(1, 81), 0]
    assert satisfies(values(done.stdout)[:-1], clauses)
    assert "c cliques: 8 of size 9\n" in done.stdout


def test_a_scrambled_pigeonhole_is_refuted_through_a_private_server():
    done = amoflow(
        "solve", "-", "--strategy", "encode", "--json", stdin=dimacs(pigeons(10, seed=5))
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], result["model"]) == (20, "UNSAT", None)
    assert (result["strategy"], result["statistics"]["cliques_by_size"]) == ("encode", {"11": 10})
    assert result["statistics"]["clauses_after"] < result["statistics"]["clauses_before"] == 561


def test_an_empty_formula_is_satisfiable(run):
    assert run("solve", "-", "-q", stdin="p cnf 0 0\n").stdout == "s SATISFIABLE\nv 0\n"


def test_the_timeout_stops_a_solver_that_cannot_be_interrupted(run):
    words = ["--solver", "kissat404", "--strategy", "plain", "--timeout", 1.5, "-q"]
    done = run("solve", "-", *words, stdin=dimacs(pigeons(20)))
    assert (done.returncode, done.stdout) == (0, "s UNKNOWN\n")


def test_the_timeout_covers_a_pipe_that_stalls():
    with running("solve", "-", "--timeout", 0.5, "-q") as process:
        assert process.wait() == 0
        assert process.stdout.read() == "s UNKNOWN\n"


def test_icnf_queries_are_answered_as_they_arrive():
    with running("solve", "-", "--json") as process:
        answers = []
        for text in ("p inccnf\n1 2 0\na -1 0\n", "-2 0\na 3 -1 0\n", "a 0\n"):
            process.stdin.write(text)
            process.stdin.flush()
            answers.append(json.loads(process.stdout.readline()))
        process.stdin.close()
        assert process.wait() == 10
    assert [(a["model"], a["core"]) for a in answers] == [
        ([-1, 2], None),
        (None, [-1]),
        ([1, -2], None),
    ]


def test_encode_writes_a_true_header_and_keeps_the_numbers(run, tmp_path):
    clauses, path = pigeons(7, seed=1)[1:], tmp_path / "out.cnf"
    done = run("encode", "-", "-o", path, stdin=dimacs(clauses))
    assert (done.returncode, done.stdout) == (0, "")
    encoded = clauses_in(path.read_bytes(), strict=True)
    assert f"{len(clauses)} before, {len(encoded)} after" in done.stderr
    assert len(encoded) < len(clauses)
    assert all(not satisfiable(encoded, [-literal for literal in clause]) for clause in clauses)
    assert satisfiable(encoded)


@pytest.mark.parametrize("detector", ["cover", "relaxed", "exact"])
def test_cliques_come_largest_first_with_the_leftover_pairs(run, detector):
    text = dimacs([[4, -5], [-1, -2], [-1, 3], [-2, 3], [1, 2, 3]])
    lines = run("cliques", "-", "--detector", detector, stdin=text).stdout.splitlines()
    assert [set(line.split()) for line in lines] == [{"1", "2", "-3"}, {"-4", "5"}]


def test_labels_are_printed_back_as_words(run):
    text = "a,b\nZoë,Li Wei\nZoë,\x1b[2J\nLi Wei,\x1b[2J\n"
    assert run("cliques", "-", stdin=text).stdout == 'Zoë "Li Wei" "\\u001b[2J"\n'
    assert json.loads(run("cliques", "-", "--json", stdin=text).stdout)["cliques"] == [
        ["Zoë", "Li Wei", "\x1b[2J"]
    ]


def test_joined_emoji_and_other_scripts_come_out_as_they_were_typed(run):
    coder, persian, newest = "👩\u200d💻", "می\u200cرود", "\U0001fae9"
    text = f"{coder},{persian}\n{persian},{newest} {coder}\u202e\n"
    assert run("cliques", "-", "--no-header", stdin=text).stdout.splitlines() == [
        f"{coder} {persian}",
        f'{persian} "{newest} {coder}\\u202e"',
    ]


def test_an_edge_list_is_read_in_the_named_encoding_and_as_labels(run):
    words = ["--format", "edges", "--no-header", "--input-encoding", "koi8-r", "--labels"]
    assert run("cliques", "-", *words, stdin="Юля,NaN\n".encode("koi8-r")).stdout == "Юля NaN\n"


@pytest.mark.parametrize("text", [dimacs(pigeons(6)), "p cnf 1 1\n1 0\n"])
def test_a_plot_is_a_png(run, tmp_path, text):
    assert run("cliques", "-", "--plot", tmp_path / "$x$.png", stdin=text).returncode == 0
    assert (tmp_path / "$x$.png").read_bytes().startswith(b"\x89PNG")


def test_generators_are_seeded_and_shuffling_keeps_the_clauses():
    words = ["generate", "mutex-net", "--variables", 30, "--group-size", 4, "--probability", 0.2]
    plain, hidden, shuffled = (
        clauses_in(amoflow(*words, "--seed", 7, *more).stdout, strict=True)
        for more in ([], ["--hidden"], ["--hidden", "--shuffle"])
    )
    groups = [list(range(first, min(first + 4, 31))) for first in range(1, 31, 4)]
    assert plain[-8:] == groups
    assert hidden[: len(plain) - 8] == plain[:-8]
    assert {frozenset((-a, -b)) for a, b in hidden[len(plain) - 8 :]} == pairs_of(groups)
    assert shuffled != hidden
    assert sorted(shuffled) == sorted(hidden)


def test_a_latin_square_of_order_three_has_twelve_models():
    from pysat.solvers import Minisat22

    clauses = clauses_in(amoflow("generate", "latin", "--order", 3).stdout, strict=True)
    assert len(list(Minisat22(bootstrap_with=clauses).enum_models())) == 12


def test_bad_input_is_one_message_and_spares_the_old_output(run, tmp_path):
    (tmp_path / "in.cnf").write_text(dimacs(pigeons(3)) + "1 oops 0\n")
    (tmp_path / "out.cnf").write_text("precious")
    done = run("encode", "in.cnf", "-o", "out.cnf", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (
        1,
        "amoflow: in.cnf, line 24: 'oops' is not a literal\n",
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.cnf", "out.cnf"]
    assert (tmp_path / "out.cnf").read_text() == "precious"


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["solve", "missing.cnf"], "missing.cnf: No such file"),
        (["solve", "."], "Is a directory"),
        (["encode", "-", "-o", "missing/out.cnf"], "missing/out.cnf: cannot write"),
        (["solve", "--job", "missing"], "there is no job 'missing'"),
        (["delete", "--job", "missing"], "there is no job 'missing'"),
        (["status", "--redis", "unix:///missing/redis.sock"], "redis.sock is unreachable"),
        (["status", "--redis", "localhost"], "a server URL is"),
        (["status", "--redis", "unix:///missing/redis.sock?protocol=3"], "may not set protocol"),
        (["cliques", "-", "--detector", "exact"], "stopped at its budget"),
    ],
)
def test_a_failure_names_its_cause_and_exits_with_1(run, tmp_path, words, complaint):
    done = run(*words, stdin=dimacs(pigeons(20)), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert complaint in done.stderr


@pytest.mark.parametrize(
    "words",
    [
        ["solve"],
        ["solve", "-", "--job", "plan"],
        ["solve", "--job", "plan"],
        ["solve", "-", "--encoding", "totalizer"],
        ["solve", "-", "--solver", "walksat"],
        ["solve", "-", "--strategy", "narrow", "--proof", "p"],
        ["solve", "-", "--seed", "-1"],
        ["encode", "-", "--json"],
        ["cliques", "-", "--input-encoding", "sequential"],
        ["cliques", "-", "--input-encoding", "hex"],
        ["status"],
        ["worker", "manager", "--redis", "unix:///missing/redis.sock"],
    ],
    ids=" ".join,
)
def test_wrong_usage_exits_with_2(words):
    done = amoflow(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Error:" in done.stderr


def test_progress_shows_on_a_terminal_and_stays_off_stdout():
    terminal, side = pty.openpty()
    done = subprocess.run(
        [*AMOFLOW, "cliques", "-"],
        input=b"p cnf 2 1\n-1 -2 0\n",
        stdout=subprocess.PIPE,
        stderr=side,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "40"},
    )
    assert done.stdout == b"1 2\n"
    assert b"finding cliques" in os.read(terminal, 2**16)


def test_writing_to_dev_stdout_keeps_what_the_shell_redirected(tmp_path):
    path = tmp_path / "log"
    path.write_text("earlier\n")
    with path.open("a") as log:
        subprocess.run(
            [*AMOFLOW, "encode", "-", "-o", "/dev/stdout"], input=b"1 2 3 0\n", stdout=log
        )
    assert path.read_text() == "earlier\np cnf 3 1\n1 2 3 0\n"

"""`amoflow` in the place of any other SAT solver."""

import gzip
import os
import random
import signal
import subprocess
import sys

import psutil
import pytest
import typer

from amoflow.cli import arguments, easy
from amoflow.cli.app import make_app
from benchmarks.rigs.rig import eventually
from tests.producers.test_dimacs import DIALECTS
from tests.support import (
    amoflow,
    clauses_in,
    dimacs,
    hard_formula,
    pigeons,
    random_formula,
    running,
    satisfiable,
    satisfies,
    verifies,
)

ONE_MODEL = "p cnf 12 3\n1 2 0\n-1 0\n-3 -4 0\n"
# The child gets all the time that it needs, so a busy machine changes nothing.
PATIENT = """import os, sys
from amoflow.cli import main, quick
quick._HEAD_START_SECONDS = quick._PIPE_SECONDS = 60
def leave(code, exit=os._exit):
    print(sorted({"numpy", "redis", "typer"} & set(sys.modules)), file=sys.stderr, flush=True)
    exit(code)
os._exit = leave
main.main()"""


def values(output):
    return [
        int(word) for line in output.splitlines() if line[0] == "v" for word in line.split()[1:]
    ]


@pytest.mark.parametrize(
    "words", [["f"], ["-q", "f.gz"], [], ["-q"], ["solve", "f", "--timeout=9"]]
)
def test_an_easy_file_needs_no_heavy_import(tmp_path, words):
    (tmp_path / "f").write_text(ONE_MODEL)
    (tmp_path / "f.gz").write_bytes(gzip.compress(ONE_MODEL.encode()))
    command = [sys.executable, "-c", PATIENT, *words]
    done = subprocess.run(command, input=ONE_MODEL, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (10, "[]\n")
    assert "s SATISFIABLE" in done.stdout.splitlines()
    assert ("c " in done.stdout) == ("-q" not in words)
    assert list(map(abs, values(done.stdout))) == [*range(1, 13), 0]
    assert values(done.stdout)[:2] == [-1, 2]


def test_the_short_way_agrees_with_minisat_and_with_the_full_reader(tmp_path):
    formulas = [random_formula(random.Random(seed), 8) for seed in range(150)]
    call = arguments.PlainSolve(str(tmp_path / "f"), "proof", quiet=True, has_timeout=False)
    codes = []
    for text in [*map(dimacs, formulas), *DIALECTS.values(), "p cnf 0 0\n", "p cnf 1 1\n0\n"]:
        (tmp_path / "f").write_bytes(text if isinstance(text, bytes) else text.encode())
        if reply := easy.solve(call, 2**20):
            code, output, proof = reply
            clauses = clauses_in(text, strict=True)
            assert code == (10 if satisfiable(clauses) else 20)
            if code == 10:
                assert satisfies(values(output.decode())[:-1], clauses)
            else:
                assert verifies(clauses, proof.decode())
            codes.append(code)
    assert min(codes.count(10), codes.count(20)) > 5


@pytest.mark.parametrize("holes", [3, 12])
def test_a_second_file_gets_the_proof(tmp_path, holes):
    (tmp_path / "f.cnf").write_text(dimacs(pigeons(holes)))
    (tmp_path / "p").write_text("1 2 0\n" * holes**2 + "0\n")
    assert amoflow("f.cnf", "p", cwd=tmp_path).returncode == 20
    assert verifies(pigeons(holes), (tmp_path / "p").read_text())


def test_what_was_read_ahead_reaches_the_pipeline():
    done = amoflow(stdin=dimacs(pigeons(14)))
    assert (done.returncode, done.stdout.splitlines()[-1]) == (20, "s UNSATISFIABLE")
    assert "c mutexes: 1,470 " in done.stdout


@pytest.mark.parametrize(
    "second", [b"c\np cnf 1 1\n1 0\n%\n0\n", b"1 0\n", b"1 2\n2 10\n", b"\x1f\x8b"]
)
def test_a_second_file_that_is_no_proof_is_left_alone(tmp_path, second):
    (tmp_path / "a").write_text(dimacs(pigeons(2)))
    (tmp_path / "b").write_bytes(second)
    done = amoflow("a", "b", cwd=tmp_path)
    assert (done.returncode, done.stdout, (tmp_path / "b").read_bytes()) == (2, "", second)


def test_a_command_wins_over_a_file_and_a_slip_gets_a_suggestion(tmp_path):
    (tmp_path / "status").write_text(ONE_MODEL)
    assert "--redis" in amoflow("status", cwd=tmp_path).stderr
    assert "Did you mean 'solve'" in amoflow("sovle", "status", cwd=tmp_path).stderr
    assert "gone.cnf: No such file" in amoflow("gone.cnf", cwd=tmp_path).stderr


def test_with_no_input_it_shows_the_help():
    ours, terminal = os.openpty()
    with running(stdin=terminal) as process:
        assert "Usage: amoflow" in "".join(process.communicate())
    os.close(ours)
    os.close(terminal)
    assert "Usage: amoflow" in amoflow().stderr


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_answer_unknown(tmp_path, ending):
    (tmp_path / "f.cnf").write_text(dimacs(hard_formula()))
    with running(tmp_path / "f.cnf") as process:
        children = 1 if ending == signal.SIGINT else 3  # The short way's, or the pipeline's.
        eventually(lambda: len(psutil.Process(process.pid).children()) >= children)
        process.send_signal(ending)
        assert process.communicate() == ("s UNKNOWN\n", "")
        assert process.returncode == 128 + ending


def test_the_first_look_knows_the_parsers_commands_and_flags():
    commands = typer.main.get_command(make_app()).commands
    assert set(arguments.COMMANDS) == set(commands)
    flags = [option for option in commands["solve"].params if getattr(option, "is_flag", False)]
    assert set(arguments.FLAGS) == {word for f in flags for word in f.opts + f.secondary_opts}

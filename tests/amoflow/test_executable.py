"""`amoflow` in the place of any other SAT solver."""

import contextlib
import gzip
import json
import os
import random
import shlex
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import psutil
import pytest
import typer

from amobus.wire.messages import Request
from amoflow.cli import arguments
from amoflow.cli.app import make_app
from amoflow.local.first_solver import FirstSolver
from amoflow.requests.results import Results
from benchmarks.rigs.rig import AMOFLOW, eventually
from solver_worker.solvers.interface import direct_calls_are_allowed
from solver_worker.strategies import STRATEGIES
from solver_worker.strategies.cdcl import Baseline
from tests.producers.test_dimacs import DIALECTS
from tests.solver_worker.test_portfolio import Idle
from tests.support import (
    LocalJobs,
    amoflow,
    clauses_in,
    dimacs,
    hard_formula,
    pigeons,
    publish,
    random_formula,
    read,
    running,
    satisfiable,
    verifies,
)

ONE_MODEL = "p cnf 12 3\n1 2 0\n-1 0\n-3 -4 0\n"
LISTING_IMPORTS = """import os, sys
from amoflow.cli import main
def leave(code, exit=os._exit):
    print(sorted({"redis", "msgpack"} & set(sys.modules)), file=sys.stderr, flush=True)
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
def test_a_local_solve_imports_no_redis(tmp_path, words):
    (tmp_path / "f").write_text(ONE_MODEL)
    (tmp_path / "f.gz").write_bytes(gzip.compress(ONE_MODEL.encode()))
    command = [sys.executable, "-c", LISTING_IMPORTS, *words]
    done = subprocess.run(command, input=ONE_MODEL, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (10, "[]\n")
    assert "s SATISFIABLE" in done.stdout.splitlines()
    assert ("c " in done.stdout) == ("-q" not in words)
    assert list(map(abs, values(done.stdout))) == [*range(1, 13), 0]
    assert values(done.stdout)[:2] == [-1, 2]


def test_the_first_solver_agrees_with_minisat_or_leaves_the_file_to_another(tmp_path, race_only):
    race_only("encode", "baseline")
    STRATEGIES.update(encode=Idle, baseline=Marked)
    formulas, winners = [random_formula(random.Random(seed), 8) for seed in range(40)], Counter()
    for text in [*map(dimacs, formulas), *DIALECTS.values(), "p cnf 0 0\n", "p cnf 1 1\n0\n"]:
        (tmp_path / "f").write_bytes(text if isinstance(text, bytes) else text.encode())
        answer = answer_with_first_solver(tmp_path / "f", read(text)[0])
        assert answer.status == ("SAT" if satisfiable(clauses_in(text)) else "UNSAT")
        winners[answer.strategy, answer.status] += 1
    if direct_calls_are_allowed():
        assert min(winners["plain", "SAT"], winners["plain", "UNSAT"]) > 3
    assert winners["marked", "SAT"]


def test_the_first_solvers_verdict_on_other_clauses_does_not_count(tmp_path, race_only):
    race_only("encode", "baseline")
    STRATEGIES.update(encode=Idle, baseline=Marked)
    (tmp_path / "f").write_text("p cnf 2 2\n1 0\n-1 0\n")
    answer = answer_with_first_solver(tmp_path / "f", read("p cnf 2 2\n1 0\n-2 0\n")[0])
    assert (answer.status, answer.strategy) == ("SAT", "marked")


class Marked(Baseline):
    name = "marked"


def answer_with_first_solver(path, batches):
    with (
        contextlib.closing(FirstSolver(str(path))) as first,
        contextlib.closing(LocalJobs()) as jobs,
    ):
        return jobs.add("file", batches).ask(Request(), Results(), int, first=first)


def test_a_large_file_is_solved_after_a_restart_for_huge_pages(tmp_path):
    (tmp_path / "f").write_text("c" * 2**19 + "\n" + dimacs(hard_formula()))
    environment = {name: value for name, value in os.environ.items() if name != "GLIBC_TUNABLES"}
    with running(tmp_path / "f", "-q", env=environment) as process:
        eventually(psutil.Process(process.pid).children)
        assert ("GLIBC_TUNABLES" in psutil.Process(process.pid).environ()) == (
            sys.platform == "linux"
        )
        process.terminate()
        assert process.communicate() == ("s UNKNOWN\n", "")


@pytest.mark.parametrize("holes", [3, 12])
def test_a_second_file_gets_the_proof(tmp_path, holes):
    (tmp_path / "f.cnf").write_text(dimacs(pigeons(holes)))
    (tmp_path / "p").write_text("1 2 0\n" * holes**2 + "0\n")
    assert amoflow("f.cnf", "p", cwd=tmp_path).returncode == 20
    assert verifies(pigeons(holes), (tmp_path / "p").read_text())


def test_what_was_read_ahead_is_solved_too():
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
        children = 1 if ending == signal.SIGINT else 3  # While it starts, or in the race.
        eventually(lambda: len(psutil.Process(process.pid).children()) >= children)
        process.send_signal(ending)
        output, errors = process.communicate()
    *comments, verdict = output.splitlines()
    assert (verdict, errors, process.returncode) == ("s UNKNOWN", "", 128 + ending)
    assert all(line.startswith("c ") for line in comments)


@pytest.mark.parametrize("words", [[], ["--json"], ["-q"]])
def test_after_a_signal_the_statistics_so_far_are_printed(service, name, words):
    job = publish(service.bus, name, pigeons(20))
    on_job = ["--job", name, "--redis", service.url, "--strategy", "encode"]
    with running("solve", *on_job, *words) as process:
        (log,) = eventually(lambda: service.command("KEYS", job.key("result:*")))
        # The client reads between two renewals of its request, and then has the lead's report.
        deadlines = set()
        eventually(lambda: deadlines.add(service.command("PEXPIRETIME", log)) or len(deadlines) > 3)
        process.terminate()
        output = process.stdout.read()
    if words == ["--json"]:
        found = json.loads(output)
        assert (found["status"], found["statistics"]["cliques_by_size"]) == ("UNKNOWN", {"21": 20})
    else:
        assert output.endswith("s UNKNOWN\n")
        assert ("c cliques: 20 of size 21\n" in output) == (words == [])


@pytest.mark.parametrize(
    "words",
    [
        "-n f",
        "f --no-witness -t 9",
        "--time=9 -qn f",
        "-t9 --relaxed --witness=false f",
        "solve f -n --no-binary -t 9 --strategy plain",
        "-n -f -s -v --sat --no-colors --binary=false f proof",
    ],
)
def test_the_flags_of_kissat_and_cadical_are_taken(tmp_path, words):
    (tmp_path / "f").write_text(ONE_MODEL)
    done = amoflow(*words.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout.splitlines()[-1], done.stderr) == (10, "s SATISFIABLE", "")


def test_their_time_limit_is_ours():
    assert amoflow("-q", "--time=0.2", stdin=dimacs(hard_formula())).stdout == "s UNKNOWN\n"


@pytest.mark.parametrize(
    "words", ["f p.lrat", "f p.lrat --strategy plain", "encode f --proof p.lrat"]
)
def test_a_proof_under_another_formats_name_is_remarked_on(tmp_path, words):
    (tmp_path / "f").write_text(dimacs(pigeons(3)))
    assert "p.lrat gets a DRAT proof" in amoflow(*words.split(), cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("f 2>&-", 20),
        ("large >&-", 20),
        ("f p --strategy plain <&- >&- 2>&-", 20),
        ("encode f -o out 2>&-", 0),
        ("encode f -o out 2>/dev/full", 0),
        ("encode f >&-", 1),
        ("solve missing 2>/dev/full", 1),
        ("solve --nonsense 2>&-", 2),
    ],
)
def test_a_closed_or_full_stream_changes_no_exit_code(tmp_path, line, code):
    if "/dev/full" in line and not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    (tmp_path / "f").write_text("p cnf 1 1\n1 0\n-1 0\n")  # Its header earns a warning.
    (tmp_path / "large").write_text(dimacs([[1], [-1]] * 40_000))  # The command restarts for it.
    shell = f"{shlex.join(AMOFLOW)} {line}"
    done = subprocess.run(shell, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, "amoflow" in done.stdout, "Traceback" in done.stderr) == (code, 0, 0)
    assert not any("amoflow" in path.read_text() for path in tmp_path.iterdir())


def test_the_first_look_knows_the_parsers_commands_and_flags():
    commands = typer.main.get_command(make_app()).commands
    assert set(arguments.COMMANDS) == set(commands)
    flags = [option for option in commands["solve"].params if getattr(option, "is_flag", False)]
    assert set(arguments.FLAGS) == {word for f in flags for word in f.opts + f.secondary_opts}

"""A temporary folder that is full or read-only gives a whole result or an error."""

import os
import resource
import subprocess
import sys
import tempfile

import pytest

from amobus.errors import JobError
from amobus.system import temporary
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from solver_worker.service.worker import SolverService
from tests.support import amoflow, dimacs, pigeons, publish, verifies, working


def with_small_files():
    """To a writer this is a full disk, and it needs no privilege. Python ignores the signal."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))


@pytest.mark.parametrize(
    "words", ["", "--strategy encode", "--strategy plain", "--strategy plain --solver cadical195"]
)
def test_a_proof_that_does_not_fit_is_found_another_way_or_is_an_error(words):
    words = ["-", "-q", "--proof", "/dev/stdout", *words.split()]
    done = amoflow("solve", *words, stdin=dimacs(pigeons(6)), preexec_fn=with_small_files)
    if "--strategy" in words:
        assert (done.returncode, done.stdout, "TMPDIR" in done.stderr) == (1, "", True)
    else:  # Counting needs no file.
        assert verifies(pigeons(6), done.stdout.removesuffix("s UNSATISFIABLE\n"))


@pytest.mark.parametrize("name", ["glucose3", "cadical195", "ergo"])
def test_so_it_is_in_python_even_if_there_is_room_again(name):
    program = f"""if True:
        import amoflow, resource
        from amoflow.solver import pacing
        pacing.FIRST_PATIENCE = 3600
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024, before[1]))
        solver = amoflow.Solver("{name}", {pigeons(6)}, with_proof=True)
        assert solver.solve() is False
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        solver.get_proof()
    """
    done = subprocess.run([sys.executable, "-Bc", program], capture_output=True, text=True)
    assert "the solver's proof did not fit; TMPDIR" in done.stderr.splitlines()[-1]


@pytest.fixture
def nowhere_to_write(rig, monkeypatch, tmp_path):
    def refuse():
        raise FileNotFoundError(2, "No usable temporary directory found")

    monkeypatch.setattr(tempfile, "gettempdir", refuse)
    monkeypatch.setitem(os.environ, "TMPDIR", str(tmp_path / "missing"))


def test_a_solver_worker_needs_no_folder_but_for_a_proof(rig, nowhere_to_write):
    job = publish(rig.bus, "pigeons", pigeons(4))
    with working(rig.bus, SolverService()):
        assert ask(job, Request(strategy="plain")).status == "UNSAT"
        with pytest.raises(JobError, match=r"cannot write a temporary file in .*missing"):
            ask(job, Request(strategy="plain", proof=True))


def test_input_waits_in_memory_until_it_is_large(nowhere_to_write):
    waiting = temporary.Spool()
    waiting.append(b"small")
    with pytest.raises(JobError, match="TMPDIR names another folder"):
        waiting.append(bytes(temporary._BYTES_IN_MEMORY))

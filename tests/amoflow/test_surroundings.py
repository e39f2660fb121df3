"""What the user's folders and environment may hold."""

import os
import subprocess
import sys

import pytest

from benchmarks.rigs.rig import AMOFLOW, eventually
from tests.support import pigeons


@pytest.mark.parametrize(
    "shadow",
    ["producers.py", "clusterer.py", "amobus.py", "encoder_worker.py", "solver_worker/__init__.py"],
)
def test_a_module_that_hides_one_of_ours_is_named(tmp_path, shadow):
    (tmp_path / shadow).parent.mkdir(exist_ok=True)
    (tmp_path / shadow).write_text("print('mine')")
    complaint = f"{tmp_path / shadow} hides amoflow's own package"
    for command in ([sys.executable, "-c", "from amoflow import Solver"], [*AMOFLOW, "--help"]):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode, done.stdout) == (1, "")
        assert complaint in done.stderr.splitlines()[-1]
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("folder", [".", "./", "scratch", "missing"])
def test_tmpdir_may_be_relative_also_when_the_program_moves_on(tmp_path_factory, folder):
    here = tmp_path_factory.mktemp("t")
    (here / "scratch").mkdir()
    program = (
        "import amoflow, os; s = amoflow.Solver([[1]], strategy='plain'); os.chdir('/'); "
        "print(s.solve())"
    )
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=here,
        env={**os.environ, "TMPDIR": folder},
        capture_output=True,
        text=True,
    )
    assert (done.stdout, done.stderr) == ("True\n", "")
    assert list(here.rglob("*")) == [here / "scratch"]


HARD_CALL = f"""
import os, pathlib, signal, socket, sys, threading
def work(strategy="count"):
    import amoflow
    with amoflow.Solver({pigeons(14)}, strategy=strategy) as solver:
        os._exit(solver.solve(timeout=60) is not False)
"""


@pytest.mark.parametrize(
    "oddity",
    [
        "sys.path += [pathlib.Path.cwd(), b'bytes', None]; work()",
        "threading.Thread(target=lambda: threading.main_thread().join() or work(None)).start()",
        "socket.setdefaulttimeout(0.01); work()",
        "signal.signal(signal.SIGCHLD, signal.SIG_IGN); work()",
        "os.close(0); os.close(1); work(None)",
        "os.rmdir(os.getcwd()); work()",
    ],
)
def test_a_programs_oddity_does_not_cost_it_the_pipeline(tmp_path, oddity):
    command = [sys.executable, "-c", f"{HARD_CALL}{oddity}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_process_that_is_killed_while_it_cleans_up_leaves_no_folder(tmp_path):
    program = f"""if True:
        import os, pathlib, shutil
        from amobus.system.lifeline import Lifeline
        lifeline = Lifeline(pathlib.Path({str(tmp_path / "folder")!r}))
        shutil.rmtree = lambda *_, **__: os.kill(os.getpid(), 9)
        lifeline.close()
    """
    assert subprocess.call([sys.executable, "-c", program]) == -9
    eventually(lambda: not (tmp_path / "folder").exists())

"""What the user's folders and environment may hold."""

import os
import subprocess
import sys

import pytest

from benchmarks.rigs.rig import AMOFLOW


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

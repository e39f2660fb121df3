"""However a one-shot command ends, no process and no temporary file stays."""

import contextlib
import os
import signal

import psutil
import pytest

from benchmarks.rigs.rig import eventually
from tests.support import dimacs, hard_formula, running


class Traces:
    """Every descendant inherits the folder's name in its environment."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder, self.environment = folder, {**os.environ, "TMPDIR": str(folder)}
        self.seen = set()

    def processes(self):
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get("TMPDIR") == str(self.folder):
                    self.seen |= {process, *process.children(recursive=True)}
        alive = []
        for process in self.seen:
            with contextlib.suppress(psutil.Error):
                alive += [process] * (process.is_running() and process.status() != "zombie")
        return alive

    def left(self):
        return self.processes() + list(self.folder.iterdir())


@pytest.fixture
def traces(tmp_path_factory):
    return Traces(tmp_path_factory.mktemp("t") / "a b")


def feed(process, text):
    process.stdin.write(text)
    process.stdin.close()


@pytest.mark.parametrize(("text", "code"), [("1 0\n", 10), ("1 x 0\n", 1)])
def test_after_an_answer_or_an_error(traces, text, code):
    with running("solve", "-", env=traces.environment) as process:
        feed(process, "p cnf 1 0\n" + text)
        assert process.wait() == code
    assert traces.left() == []


def test_after_a_closed_pipe(traces):
    with running("cliques", "-", env=traces.environment) as process:
        process.stdout.close()
        feed(process, "-1 -2 0\n")
        assert process.wait() == 128 + signal.SIGPIPE
        assert "Error" not in process.stderr.read()
    assert traces.left() == []


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_after_a_signal_in_mid_solve(traces, ending):
    proof = traces.folder.parent / "proof"
    # Under nohup the command would inherit an ignored SIGHUP, and rightly keep to that.
    options = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with running(
        "solve", "-", "--proof", proof, env=traces.environment, process_group=0, **options
    ) as process:
        feed(process, dimacs(hard_formula()))
        eventually(lambda: len(traces.processes()) > 3)
        os.killpg(process.pid, ending)  # As a terminal does.
        code = process.wait()
        assert "Traceback" not in process.stderr.read()
    if ending == signal.SIGKILL:
        eventually(lambda: not traces.left())
    else:
        assert (code, traces.left()) == (128 + ending, [])
        assert list(proof.parent.iterdir()) == [traces.folder]

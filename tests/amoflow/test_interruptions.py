"""A signal or a timer ends the command, whatever becomes of the exception that it first raises."""

import subprocess
import sys

import pytest

from tests.support import dimacs, hard_formula

# The signal comes while the client of a service is imported, when both timers are set.
LOSING = """import contextlib, resource, signal, sys
from amoflow.cli import main

def ring():
    signal.raise_signal(signal.{signal})

def dropped():
    type("Finalised", (), dict(__del__=lambda _: ring()))()

def swallowed():
    with contextlib.suppress(BaseException):
        ring()

def replaced():
    swallowed()
    raise ImportError("as numpy does")

def wrapped():
    class Owner:
        field = type("Field", (), dict(__set_name__=lambda *_: ring()))()

def on_import(event, details, awaited=["redis"]):
    if event == "import" and details[0] in awaited:
        awaited.clear()
        {fate}()

sys.addaudithook(on_import)
resource.setrlimit(resource.RLIMIT_CPU, (900, 900))
main.main()"""
OUT_OF_CPU = "amoflow: warning: this process reached the CPU time limit of 900 s (ulimit -t)\n"

RECEIVING = """
import contextlib, ctypes, functools, operator, signal, subprocess, threading, time, types
from amoflow.cli import signals

with signals.receiving(signals.Signalled):
    signals.install()
"""
CLEANING_UP = """
    try:
        signal.raise_signal(signal.SIGTERM)
    finally:
        signal.raise_signal(signal.SIGINT)
        time.sleep(0.1)
        """
LOST_IN_A_TIMER = """
    with signals.timer(900, TimeoutError()), contextlib.suppress(SystemExit):
        signal.raise_signal(signal.SIGTERM)
    while True:
        time.sleep(1)"""
# Compiled calls have no frame, so the handler runs in Popen's, just after it has taken its lock.
POLLING = """
    child, lock = subprocess.Popen("true"), threading.Lock()
    ring = functools.partial(getattr(ctypes.CDLL(None), "raise"), signal.SIGTERM)
    steps = map(operator.call, [lock.acquire, ring])
    take = functools.partial(sum, steps)
    child._waitpid_lock = types.SimpleNamespace(acquire=take, release=lock.release)
    try:
        child.poll()
    finally:
        print(lock.locked())"""


def run(script, *words):
    command = [sys.executable, "-c", script, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize(
    ("signal", "fate", "code", "errors"),
    [
        ("SIGINT", "dropped", 130, ""),
        ("SIGTERM", "swallowed", 143, ""),
        ("SIGTERM", "replaced", 143, ""),
        ("SIGINT", "wrapped", 130, ""),
        ("SIGALRM", "dropped", 0, ""),
        ("SIGALRM", "replaced", 0, ""),
        ("SIGPROF", "swallowed", 0, OUT_OF_CPU),
    ],
)
def test_a_lost_exception_still_ends_the_command(rig, tmp_path, signal, fate, code, errors):
    (tmp_path / "f").write_text(dimacs(hard_formula()))
    script = LOSING.format(signal=signal, fate=fate)
    done = run(script, "-q", tmp_path / "f", "--redis", rig.url, "--timeout", 900)
    assert (done.returncode, done.stdout, done.stderr) == (code, "s UNKNOWN\n", errors)


def test_the_end_of_a_timer_does_not_cancel_a_signal():
    assert run(RECEIVING + LOST_IN_A_TIMER).returncode == 143


def test_a_signal_leaves_no_lock_of_the_standard_library_held():
    done = run(RECEIVING + POLLING)
    assert (done.returncode, done.stdout, done.stderr) == (143, "False\n", "")


def test_nothing_interrupts_the_cleaning_up():
    done = run(RECEIVING + CLEANING_UP + "print('clean')")
    assert (done.returncode, done.stdout, done.stderr) == (143, "clean\n", "")


def test_a_failure_in_the_cleaning_up_is_not_hidden():
    done = run(RECEIVING + CLEANING_UP + "raise OSError('no room')")
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, "OSError: no room")

"""Signals and timers that end a command's work, with an exception in the main thread.

That exception can be lost. Python drops one that is raised in a finaliser or a callback, and a
library may swallow it or raise another in its place, as numpy's import does. So it stays due, and
is raised again and again until it reaches a `receiving` block.
"""

import contextlib
import signal
import sys
from collections.abc import Iterator
from types import FrameType

_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP")  # By name, since Windows imports this and lacks one.
_REPEAT_SECONDS = 0.02

_due: BaseException | None = None


class Signalled(SystemExit):
    """Its code is 128 plus the signal's number."""


def hold() -> None:
    """Until `install`, so that even the first signal finds the command knowing what it owes."""
    if hasattr(signal, "pthread_sigmask"):  # Not on Windows, which is told so next.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.Signals[name] for name in _ENDINGS])


def ignore() -> None:
    """From now on no signal asks the process to end."""
    for name in _ENDINGS:
        signal.signal(signal.Signals[name], lambda *_: None)


def install() -> None:
    """From now on, the first signal that asks the process to end raises Signalled."""
    endings = [signal.Signals[name] for name in _ENDINGS]

    def end(number: int, frame: FrameType | None) -> None:
        ignore()  # A second signal must not interrupt the cleaning up.
        _interrupt(Signalled(128 + number), frame)

    def report(dropped: "sys.UnraisableHookArgs") -> None:
        if _due is None or dropped.exc_value is not _due:
            sys.__unraisablehook__(dropped)

    sys.unraisablehook = report
    for ending in endings:
        if ending == signal.SIGINT or signal.getsignal(ending) != signal.SIG_IGN:  # As by nohup.
            signal.signal(ending, end)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, endings)


@contextlib.contextmanager
def timer(seconds: float, error: Exception, *, of_cpu: bool = False) -> Iterator[None]:
    """Raises the error if the block takes longer."""
    clock, number = (
        (signal.ITIMER_PROF, signal.SIGPROF) if of_cpu else (signal.ITIMER_REAL, signal.SIGALRM)
    )

    def is_free() -> bool:
        return of_cpu or _due is None  # Or the real clock repeats what is due.

    try:
        if is_free() and seconds < 1e8:
            signal.signal(number, lambda _, frame: _interrupt(error, frame))
            signal.setitimer(clock, max(seconds, 1e-3))
        yield
    finally:
        if is_free():
            signal.setitimer(clock, 0)


@contextlib.contextmanager
def receiving(*kinds: type[BaseException]) -> Iterator[None]:
    """If an error of these kinds is due, the block ends with it, or with its cleanup's failure."""
    global _due
    try:
        yield
    finally:
        if isinstance(error := _due, kinds):
            _due = None
            signal.setitimer(signal.ITIMER_REAL, 0)
            is_wrapped = getattr(sys.exception(), "__cause__", None) is error
            if is_wrapped or not _is_being_handled(error):
                raise error


def _interrupt(error: BaseException, frame: FrameType | None) -> None:
    global _due
    if _due is None or isinstance(error, Signalled):
        _due = error
        signal.signal(signal.SIGALRM, lambda _, frame: _raise_due(frame))
        signal.setitimer(signal.ITIMER_REAL, _REPEAT_SECONDS, _REPEAT_SECONDS)
        _raise_due(frame)


def _raise_due(frame: FrameType | None) -> None:
    """Not inside the modules that would be left holding a lock, and where nothing here waits."""
    is_unsafe = frame and frame.f_globals.get("__name__") in ("subprocess", "threading")
    if _due and not (is_unsafe or _is_being_handled(_due)):
        raise _due


def _is_being_handled(error: BaseException) -> bool:
    handled = sys.exception()
    while handled and handled is not error:
        handled = handled.__context__
    return handled is error

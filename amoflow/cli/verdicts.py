"""The `s` line of the SAT Competition, which a solver owes even when a signal ends it."""

import contextlib

VERDICTS = {"SAT": ("SATISFIABLE", 10), "UNSAT": ("UNSATISFIABLE", 20), "UNKNOWN": ("UNKNOWN", 0)}
LITERALS_PER_LINE = 10

_is_due = False


def expect(is_due: bool) -> None:
    global _is_due
    _is_due = is_due


def give_up() -> None:
    if _is_due:
        with contextlib.suppress(OSError):
            print("s UNKNOWN", flush=True)

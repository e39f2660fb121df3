"""The `s` line of the SAT Competition, which a solver owes even when a signal ends it."""

import contextlib
from collections.abc import Callable

VERDICTS = {"SAT": ("SATISFIABLE", 10), "UNSAT": ("UNSATISFIABLE", 20), "UNKNOWN": ("UNKNOWN", 0)}
LITERALS_PER_LINE = 10

_print_unknown: Callable[[], object] | None = None


def expect(print_unknown: Callable[[], object] | None) -> None:
    """How to say all that is known so far. None if no answer is due."""
    global _print_unknown
    _print_unknown = print_unknown


def bare_unknown() -> None:
    print("s UNKNOWN", flush=True)


def give_up() -> bool:
    """False if no answer was due."""
    if print_unknown := _print_unknown:
        with contextlib.suppress(OSError, SystemExit):  # The second is for a closed pipe.
            print_unknown()
    return print_unknown is not None

"""The output of the SAT Competition. A solver owes its `s` line even when a signal ends it."""

import contextlib
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import Any

VERDICTS = {
    "SAT": ("SATISFIABLE", 10),
    "UNSAT": ("UNSATISFIABLE", 20),
    "UNKNOWN": ("UNKNOWN", 0),
    "OPTIMUM": ("OPTIMUM FOUND", 30),
}
_LITERALS_PER_LINE, _LITERALS_PER_BLOCK = 10, 250_000

_print_unknown: Callable[[], int | None] | None = None


def report(status: str, comments: Iterable[str], model: Any = None) -> Iterator[bytes]:
    """The model is any array of 32-bit literals."""
    yield "".join(f"{line}\n" for line in (*comments, f"s {VERDICTS[status][0]}")).encode()
    if model is not None:
        from amobus.formula._text import format_rows

        values = array("i", model.tobytes() + bytes(4))
        for start in range(0, len(values), _LITERALS_PER_BLOCK):
            block = values[start : start + _LITERALS_PER_BLOCK]
            full, rest = divmod(len(block), _LITERALS_PER_LINE)
            sizes = array("i", [_LITERALS_PER_LINE] * full + [rest] * bool(rest))
            yield format_rows(sizes, block, b"v ", b"\n")


def expect(print_unknown: Callable[[], int | None] | None) -> None:
    """How to say all that is known so far. None if no answer is due.

    If it returns an exit code, that stands in for the one of whatever ended the run.
    """
    global _print_unknown
    _print_unknown = print_unknown


def bare_unknown(as_json: bool, proof: str | None, minimises: bool) -> int | None:
    """For a command that is still starting. The MaxSAT Evaluation wants the exit code 0."""
    from amoflow.output.files import remove_earlier

    remove_earlier(proof)
    if not as_json:
        print("s UNKNOWN", flush=True)
    return 0 if minimises else None


def give_up(code: int) -> int | None:
    """The exit code, or None if no answer was due."""
    if not (print_unknown := _print_unknown):
        return None
    with contextlib.suppress(OSError, SystemExit):  # The second is for a closed pipe.
        return code if (own := print_unknown()) is None else own
    return code

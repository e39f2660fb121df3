"""Standard streams that are closed or broken. The exit code must still be the result's."""

import io
import os
import sys
from typing import Any


class _Unheeded(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def mend() -> None:
    """Else the next file to be opened would take a closed stream's number, and get its text."""
    if sys.stdin is None:
        _fill(0, os.O_RDONLY)
    if sys.stdout is None:
        _fill(1, os.O_RDONLY)  # To write a result there stays an error.
        sys.stdout = open(1, "w", closefd=False)  # noqa: SIM115
    if sys.stderr is None:
        _fill(2, os.O_WRONLY)
    sys.stderr = io.TextIOWrapper(
        io.BufferedWriter(_Unheeded(2, "w", closefd=False)),
        getattr(sys.stderr, "encoding", None),
        errors="backslashreplace",
        line_buffering=True,
    )


def excuse_closed_output() -> None:
    """For a command whose exit code is its result."""
    if sys.__stdout__ is None:
        _fill(1, os.O_WRONLY)


def _fill(stream: int, mode: int) -> None:
    if (null := os.open(os.devnull, mode)) != stream:
        os.dup2(null, stream)
        os.close(null)
    os.set_inheritable(stream, True)

"""Temporary files, whose folder may be full, read-only or missing."""

import contextlib
import os
from collections.abc import Iterator
from typing import IO

from amobus.errors import JobError


class NoRoom(JobError):
    """A temporary file could not be written whole."""

    def __init__(self, cause: object = "the solver's proof did not fit") -> None:
        super().__init__(
            f"cannot write a temporary file in {temporary_folder()}: {cause}; "
            "TMPDIR names another folder"
        )


def temporary_folder() -> str:
    """Unlike `gettempdir`, it names one even if nothing can be written anywhere."""
    import tempfile

    try:
        return tempfile.gettempdir()
    except OSError:
        return os.environ.get("TMPDIR") or "/tmp"


def temporary_file() -> IO[bytes]:
    import tempfile

    with needing_room():
        return tempfile.TemporaryFile()


@contextlib.contextmanager
def needing_room() -> Iterator[None]:
    """For work whose only files are temporary ones."""
    try:
        yield
    except OSError as error:
        raise NoRoom(error.strerror) from None

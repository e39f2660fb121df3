"""Temporary files, whose folder may be full, read-only or missing."""

import contextlib
import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

from amobus.errors import JobError

T = TypeVar("T")

_BYTES_IN_MEMORY = 32 * 2**20


class NoRoom(JobError):
    """A temporary file could not be written whole."""

    def __init__(self, cause: object = "the solver's proof did not fit") -> None:
        super().__init__(
            f"cannot write a temporary file in {temporary_folder()}: {cause}; "
            "TMPDIR names another folder"
        )


def temporary_folder() -> str:
    """Unlike `gettempdir`, it names one even if nothing can be written anywhere."""
    try:
        return tempfile.gettempdir()
    except OSError:
        return os.environ.get("TMPDIR") or "/tmp"


def temporary_file() -> IO[bytes]:
    with needing_room():
        return tempfile.TemporaryFile()


@contextlib.contextmanager
def needing_room() -> Iterator[None]:
    """For work whose only files are temporary ones."""
    try:
        yield
    except OSError as error:
        raise NoRoom(error.strerror) from None


class Spool(Generic[T]):
    """A list that moves to a nameless file as it grows. Read it only once it is complete."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._starts: list[int] = []
        self.close = weakref.finalize(self, _discard, self._file)

    def append(self, item: T) -> None:
        self._starts.append(self._file.tell())
        with needing_room():
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()

    def __iter__(self) -> Iterator[T]:
        for start in self._starts:
            self._file.seek(start)
            yield pickle.load(self._file)


def _discard(file: IO[bytes]) -> None:
    with contextlib.suppress(OSError):  # Closing tries again to write what did not fit.
        file.close()

"""A list for what may not fit in memory."""

import contextlib
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import IO, Generic, TypeVar

from amobus.system.temporary import needing_room

T = TypeVar("T")

_BYTES_IN_MEMORY = 32 * 2**20


class Spool(Generic[T]):
    """It moves to a nameless temporary file as it grows. Read it only once it is complete."""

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

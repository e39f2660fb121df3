"""A list for what may not fit in memory."""

import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import Generic, TypeVar

from amobus.errors import LimitReached

T = TypeVar("T")

_BYTES_IN_MEMORY = 32 * 2**20


class Spool(Generic[T]):
    """It moves to a nameless temporary file as it grows. Read it only once it is complete."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._starts: list[int] = []
        weakref.finalize(self, self._file.close)

    def append(self, item: T) -> None:
        self._starts.append(self._file.tell())
        try:
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise LimitReached(
                f"cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}; "
                "TMPDIR names another folder"
            ) from None

    def __iter__(self) -> Iterator[T]:
        for start in self._starts:
            self._file.seek(start)
            yield pickle.load(self._file)

"""Outputs that are compressed as their names say."""

import io
import re
from collections.abc import Callable
from typing import Any, BinaryIO, Protocol


class _Compressor(Protocol):
    def compress(self, data: bytes, /) -> bytes: ...

    def flush(self) -> bytes: ...


def _gzip() -> _Compressor:
    import zlib

    return zlib.compressobj(wbits=31)


def _bzip2() -> _Compressor:
    import bz2

    return bz2.BZ2Compressor()


def _xz(is_legacy: bool = False) -> _Compressor:
    import lzma

    # The default preset takes far longer than the re-encoding.
    return lzma.LZMACompressor(lzma.FORMAT_ALONE if is_legacy else lzma.FORMAT_XZ, preset=1)


COMPRESSORS: dict[str, Callable[[], _Compressor]] = {
    ".gz": _gzip,
    ".bz2": _bzip2,
    ".xz": _xz,
    ".lzma": lambda: _xz(is_legacy=True),
}
NAME_END = f"({'|'.join(map(re.escape, COMPRESSORS))})?$"  # A pattern: one of them, or none.


class Packed(io.BufferedIOBase):
    """Unlike the library's files it can start over, and it is ended only if all went well."""

    def __init__(self, file: BinaryIO, suffix: str) -> None:
        self.mode, self._file, self._new = file.mode, file, COMPRESSORS[suffix]
        self._compressor = self._new()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._file.write(self._compressor.compress(data))
        return len(data)

    def seekable(self) -> bool:
        return self._file.seekable()

    def seek(self, offset: int, whence: int = 0) -> int:
        if offset or whence:
            raise io.UnsupportedOperation("a compressed file can only start over")
        self._compressor = self._new()
        return self._file.seek(0)

    def truncate(self, size: int | None = None) -> int:
        return self._file.truncate(size)

    def finish(self) -> None:
        self._file.write(self._compressor.flush())

"""A file or pipe as blocks of whole lines, whatever its compression, encoding and line ends."""

import bz2
import codecs
import contextlib
import io
import itertools
import json
import lzma
import os
import re
import select
import stat
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from amobus.errors import InputError
from amobus.formula.limits import MAX_LINE_BYTES

CHUNK_BYTES = 2**20
_GATHER_SECONDS = 0.02
_FOLLOW_SECONDS = 0.02
_XZ_MEMORY_LIMIT = 512 * 2**20
_MARK_BYTES = 4  # They tell a compression or an encoding, and no clause is shorter.

_ahead = bytearray()  # Of standard input. A Source starts with it.


def has_standard_input() -> bool:
    with contextlib.suppress(OSError):
        select.select([0], [], [])  # The pipe may have been left non-blocking.
        _ahead.extend(os.read(0, CHUNK_BYTES))
    return bool(_ahead)


class Source:
    """`follow` waits at the end of a regular file for more, as `tail -f` does."""

    def __init__(self, path: str, follow: bool = False, encoding: str | None = None) -> None:
        self.name = "standard input" if path == "-" else path
        self.follow, self._encoding = follow, encoding
        self.bytes_read = 0
        try:
            self._file = open(0 if path == "-" else path, "rb", buffering=0, closefd=path != "-")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{self.name}: {error.strerror}") from None
        status = os.fstat(self._file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None

    def __enter__(self) -> "Source":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def blocks(self) -> Iterator[bytes]:
        return line_blocks(self._chunks(), self.name, self._encoding)

    def _chunks(self) -> Iterator[bytes]:
        if self._file.fileno() == 0 and _ahead:
            self.bytes_read = len(_ahead)
            yield bytes(_ahead)
        while True:
            chunk = self._read_what_is_there()
            self.bytes_read += len(chunk)
            if chunk:
                yield chunk
            elif not self.follow or self.size is None:
                return
            elif os.fstat(self._file.fileno()).st_size < self.bytes_read:
                raise InputError(f"{self.name}: the file shrank while it was being followed")
            else:
                time.sleep(_FOLLOW_SECONDS)

    def _read_what_is_there(self) -> bytes:
        """A fast writer's small writes are gathered; a slow writer's line is not held back."""
        parts = []
        select.select([self._file], [], [])  # The pipe may have been left non-blocking.
        size, deadline = 0, time.monotonic() + _GATHER_SECONDS
        while part := self._file.read(CHUNK_BYTES - size):
            parts.append(part)
            size += len(part)
            more = size < CHUNK_BYTES and time.monotonic() < deadline
            if not (more and select.select([self._file], [], [], 0.001)[0]):
                break
        return b"".join(parts)


def line_blocks(chunks: Iterable[bytes], name: str, encoding: str | None = None) -> Iterator[bytes]:
    """Each block is whole lines that end in LF, as UTF-8. Bytes that are not stay as they were."""
    return _whole_lines(_decoded(_decompressed(iter(chunks), name), name, encoding))


def as_text(data: bytes) -> str:
    """Excel's CSV is Windows-1252. A stray byte elsewhere must not give a name two spellings."""

    def letters(run: re.Match[str]) -> str:
        from ftfy import guess_bytes

        # The space keeps two letters from being taken for a byte-order mark.
        return guess_bytes(f" {run[0]}".encode(errors="surrogateescape"))[0][1:]

    return re.sub("[\udc80-\udcff]+", letters, data.decode(errors="surrogateescape"))


def _xz_member() -> lzma.LZMADecompressor:
    return lzma.LZMADecompressor(memlimit=_XZ_MEMORY_LIMIT)


_COMPRESSIONS: dict[bytes, tuple[str, Callable[[], Any] | None]] = {
    b"\x1f\x8b": ("gzip", lambda: zlib.decompressobj(wbits=31)),
    **{b"BZh%d" % level: ("bzip2", bz2.BZ2Decompressor) for level in range(1, 10)},
    b"\xfd7zX": ("xz", _xz_member),
    b"\x5d\x00\x00": ("lzma", _xz_member),
    b"\x28\xb5\x2f\xfd": ("zstd", None),
    b"PK\x03\x04": ("zip or a spreadsheet workbook", None),
    b"\xd0\xcf\x11\xe0": ("a spreadsheet workbook", None),
}


def _peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least so many bytes unless the input ends first, and all the chunks again."""
    head = b""
    while len(head) < size and (chunk := next(chunks, None)) is not None:
        head += chunk
    return head, itertools.chain([head], chunks)


def _decompressed(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Not by `lzma.open` or `bz2.open`: they drop a later stream that they cannot start."""
    head, chunks = _peek(chunks, _MARK_BYTES)
    found = [known for mark, known in _COMPRESSIONS.items() if head.startswith(mark)]
    if not found:
        yield from chunks
        return
    kind, new_member = found[0]
    if new_member is None:
        raise InputError(f"{name}: this is {kind}; only text, gzip, bzip2 and xz are read")
    member, has_more = None, False
    try:
        for data in chunks:
            while data or (member and has_more):
                if member is None and not (data := data.lstrip(b"\0")):  # Padding.
                    break
                member = member or new_member()
                yield (text := member.decompress(data, CHUNK_BYTES))
                # Only zlib hands back the input that it has yet to use.
                has_more, data = len(text) == CHUNK_BYTES, getattr(member, "unconsumed_tail", b"")
                member, data = (None, member.unused_data) if member.eof else (member, data)
    except (zlib.error, lzma.LZMAError, OSError) as error:
        raise InputError(f"{name}: the {kind} data cannot be read: {error}") from None
    if member is not None:
        raise InputError(f"{name}: the {kind} data is truncated")


def _decoded(chunks: Iterator[bytes], name: str, declared: str | None) -> Iterator[bytes]:
    head, chunks = _peek(chunks, _MARK_BYTES)
    marked = json.detect_encoding(head)  # Of any text that starts in ASCII or with a mark.
    encoding = declared if declared and marked == "utf-8" else marked
    errors = "strict" if declared else "surrogateescape"  # A comment may be in any encoding.
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    offset = 0
    try:
        for chunk in chunks:
            offset += len(chunk)
            yield decoder.decode(chunk).encode(errors="surrogateescape")
        yield decoder.decode(b"", final=True).encode(errors="surrogateescape")
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            offset -= len(error.object) - error.start
        problem = f"this is binary data, or text that is truncated or not {encoding}"
        raise InputError(f"{name}, byte {offset + 1}: {problem}") from None


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    unfinished: list[bytes] = []
    size = 0
    for chunk in filter(None, chunks):
        end = chunk.rfind(b"\n") + 1
        if size + (chunk.find(b"\n") if end else len(chunk)) > MAX_LINE_BYTES:
            raise LineError(f"the line is longer than the limit of {MAX_LINE_BYTES // 2**20} MiB")
        if end:
            yield b"".join([*unfinished, memoryview(chunk)[:end]])
            unfinished, size = [], 0
        unfinished.append(chunk[end:])
        size += len(chunk) - end
    if size:
        yield b"".join([*unfinished, b"\n"])


class LineError(InputError):
    """Raised with no place, since only the reader has counted the lines."""

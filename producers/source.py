"""A file or pipe as blocks of whole lines, whatever its compression, encoding and line ends."""

import bz2
import codecs
import itertools
import lzma
import os
import select
import stat
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from amobus.errors import InputError
from amobus.formula.limits import MAX_LINE_BYTES
from producers import standard_input

CHUNK_BYTES = 2**20
_GATHER_SECONDS = 0.02
_FOLLOW_SECONDS = 0.02
_XZ_MEMORY_LIMIT = 512 * 2**20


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
        if self._file.fileno() == 0 and standard_input.ahead:
            self.bytes_read = len(standard_input.ahead)
            yield bytes(standard_input.ahead)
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
    """Each block is whole lines that end in LF. It is UTF-8 if the file's encoding is known."""
    return _whole_lines(_decoded(_decompressed(iter(chunks), name), name, encoding))


class _GzipMember:
    """Gives zlib the interface of the other two decompressors."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(wbits=31)
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> bytes:
        output = self._zlib.decompress(self._zlib.unconsumed_tail + data, max_length)
        self.needs_input = len(output) < max_length
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        return output


def _xz_member() -> lzma.LZMADecompressor:
    return lzma.LZMADecompressor(memlimit=_XZ_MEMORY_LIMIT)


_COMPRESSIONS: dict[bytes, tuple[str, Callable[[], Any] | None]] = {
    b"\x1f\x8b": ("gzip", _GzipMember),
    **{b"BZh%d" % level: ("bzip2", bz2.BZ2Decompressor) for level in range(1, 10)},
    b"\xfd7zXZ\x00": ("xz", _xz_member),
    b"\x5d\x00\x00": ("lzma", _xz_member),
    b"\x28\xb5\x2f\xfd": ("zstd", None),
    b"PK\x03\x04": ("zip or a spreadsheet workbook", None),
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def _peek(chunks: Iterator[bytes], marks: Iterable[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Reads on only while the start could still become one of the marks."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) > 1 and not any(len(m) > len(head) and m.startswith(head) for m in marks):
            break
    return head, chunks


def _decompressed(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    head, rest = _peek(chunks, _COMPRESSIONS)
    chunks = itertools.chain([head], rest)
    found = [known for mark, known in _COMPRESSIONS.items() if head.startswith(mark)]
    if not found:
        yield from chunks
        return
    kind, new_member = found[0]
    if new_member is None:
        raise InputError(f"{name}: this is {kind}; only text, gzip, bzip2 and xz are read")
    member = None
    try:
        for data in chunks:
            while data or (member and not member.needs_input):
                if member is None and not (data := data.lstrip(b"\0")):  # Padding.
                    break
                member = member or new_member()
                yield member.decompress(data, CHUNK_BYTES)
                member, data = (None, member.unused_data) if member.eof else (member, b"")
    except (zlib.error, lzma.LZMAError, OSError) as error:
        raise InputError(f"{name}: the {kind} data cannot be read: {error}") from None
    if member is not None:
        raise InputError(f"{name}: the {kind} data is truncated")


def _decoded(chunks: Iterator[bytes], name: str, declared: str | None) -> Iterator[bytes]:
    """A byte-order mark outweighs a declared encoding."""
    head, rest = _peek(chunks, _BYTE_ORDER_MARKS)
    marked = next((e for mark, e in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)
    chunks = itertools.chain([head.removeprefix(codecs.BOM_UTF8)], rest)
    if declared:
        encoding = marked or codecs.lookup(declared).name
        if encoding in ("utf-16", "utf-32") and not marked:
            encoding += "-le" if head[:1] != b"\0" else "-be"
        yield from _transcoded(chunks, encoding)
        return
    encoding = marked or "utf-8"
    if encoding == "utf-8" and head[:2].count(0) == 1 and head[:2].isascii() and len(head) > 1:
        encoding = "utf-16-le" if head[0] else "utf-16-be"
    try:
        yield from chunks if encoding == "utf-8" else _transcoded(chunks, encoding)
    except LineError:
        raise InputError(f"{name}: this is binary data, or {encoding} that is truncated") from None


def _transcoded(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            before = decoder.getstate()
            try:
                yield decoder.decode(chunk).encode()
            except UnicodeError:
                # Again byte by byte, so that the reader counts the lines before the bad one.
                decoder.setstate(before)
                yield from (decoder.decode(bytes([byte])).encode() for byte in chunk)
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError:
        raise LineError(f"the text is not {encoding}") from None


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    unfinished: list[bytes] = []
    size, after_return = 0, False
    for chunk in filter(None, chunks):
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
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

"""Output files: each appears whole or not at all, and none replaces another file in use."""

import bz2
import contextlib
import gzip
import logging
import lzma
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, cast

from amobus.errors import InputError

log = logging.getLogger("amoflow.output")

PACKINGS = (".gz", ".bz2", ".xz", ".lzma")
NAME_END = f"({'|'.join(map(re.escape, PACKINGS))})?$"  # A pattern: one of them, or none.
_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/(\d+)")
_STANDARD_NAMES = {"-": 1, "/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}
_OTHER_PACKINGS = (".zst", ".zip", ".7z", ".lz4", ".lz", ".z")
_OTHER_PROOF_NAME = re.compile(
    r"\.(c?lrat|lrup|frat|grat|lpr|lsr|l?idrup|pbp|veripb)" + NAME_END, re.IGNORECASE
)


class Unwanted(Exception):
    """Raised inside `whole_file` to leave no file, and no error."""


@contextlib.contextmanager
def whole_file(path: str, may_start_over: bool = False) -> Iterator[BinaryIO]:
    """Any earlier file stays until the new one is complete. "-" is standard output."""
    suffixes = (Path(name).suffix.lower() for name in (path, os.path.realpath(path)))
    suffix = next((s for s in suffixes if s in (*PACKINGS, *_OTHER_PACKINGS)), "")
    if suffix in _OTHER_PACKINGS:
        log.warning("%s gets plain text: only %s are compressed", path, ", ".join(PACKINGS))
    try:
        with contextlib.suppress(Unwanted), contextlib.ExitStack() as layers:
            file = layers.enter_context(_opened(path))
            if suffix in PACKINGS and _named_descriptor(path) is None:
                file = layers.enter_context(_packed(file, suffix))
                file = layers.enter_context(_held_back(file)) if may_start_over else file
            yield file
            file.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def proof_file(
    path: str, may_start_over: bool = False
) -> contextlib.AbstractContextManager[BinaryIO]:
    if named := _OTHER_PROOF_NAME.search(path):
        log.warning("%s gets a DRAT proof, though its name says %s", path, named[1].upper())
    return whole_file(path, may_start_over)


def remove_earlier(path: str | None) -> None:
    """For an output that this run does not write. A stream that the shell opened is left alone."""
    if path and _own_descriptor(path) is None:
        with contextlib.suppress(OSError):
            if (target := Path(os.path.realpath(path))).is_file():
                target.unlink()


def overlap(
    source: str | None, outputs: dict[str, str | None], may_rewrite: str = ""
) -> str | None:
    """What is wrong, if an output is the same file as the input or as another output.

    `outputs` gives each path by what it is called. The one called `may_rewrite` may be the input.
    """
    read = source and _identity(0 if source == "-" else source)
    taken: dict[object, str] = {}
    for name, path in outputs.items():
        place = path and _identity(1 if path == "-" else path)
        if not (path and place):
            continue
        called = "standard output" if path == "-" else f"{name} {path}"
        if place == read and (name != may_rewrite or _named_descriptor(path) is not None):
            return f"{called} is the same file as the input."
        if place in taken:
            return f"{called} is the same file as {taken[place]}."
        taken[place] = called
    return None


def unless_standard_output(path: str | None) -> str | None:
    """/dev/stdout asks for an output in front of the command's own, and replaces nothing."""
    return None if path is None or _named_descriptor(path) == 1 else path


def _named_descriptor(path: str) -> int | None:
    numbered = _DESCRIPTOR.fullmatch(path)
    return int(numbered[1]) if numbered else _STANDARD_NAMES.get(path)


def _own_descriptor(path: str) -> int | None:
    """To replace a file that the shell opened would lose what else is written there."""
    descriptor = _named_descriptor(path)
    if descriptor is None and (place := _identity(path)):
        return next((number for number in (1, 2) if _identity(number) == place), None)
    return descriptor


@contextlib.contextmanager
def _held_back(file: BinaryIO) -> Iterator[BinaryIO]:
    """What has been compressed cannot be taken back."""
    with tempfile.TemporaryFile("x+b") as plain:
        yield plain
        plain.seek(0)
        shutil.copyfileobj(plain, file)


def _opened(path: str) -> contextlib.AbstractContextManager[BinaryIO]:
    descriptor = _own_descriptor(path)
    if descriptor == 1:
        return contextlib.nullcontext(sys.stdout.buffer)
    if descriptor is not None:
        return open(descriptor, "wb", closefd=False)
    target = Path(os.path.realpath(path))
    if Path(path).exists() and not target.is_file():
        return Path(path).open("wb")  # A device or a pipe.
    return _replacing(target)


@contextlib.contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    partial = target.with_name(f".amoflow-{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as file:
            with contextlib.suppress(OSError):
                partial.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
        partial.replace(target)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _identity(place: str | int) -> tuple[object, ...] | None:
    """Equal for all spellings of a file and all links to it. None for a device or a pipe."""
    # The resolved name is the one that is written, and "gone/../f" leads to a file only that way.
    resolved = place if isinstance(place, int) else os.path.realpath(place)
    for spelling in (place, resolved):
        with contextlib.suppress(OSError):
            found = os.stat(spelling)  # noqa: PTH116 (it may be a descriptor)
            return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None
    if isinstance(resolved, str):
        with contextlib.suppress(OSError):
            folder = Path(resolved).parent.stat()
            return folder.st_dev, folder.st_ino, Path(resolved).name
    return None


def _packed(file: BinaryIO, suffix: str) -> BinaryIO:
    """Closing it leaves the file open. The default levels take far longer than the re-encoding."""
    if suffix == ".gz":
        return cast(BinaryIO, gzip.GzipFile("", "wb", 6, file, mtime=0))
    if suffix == ".bz2":
        return cast(BinaryIO, bz2.open(file, "wb"))
    container = lzma.FORMAT_XZ if suffix == ".xz" else lzma.FORMAT_ALONE
    return cast(BinaryIO, lzma.open(file, "wb", format=container, preset=1))

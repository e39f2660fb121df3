"""Outputs that are compressed as their names say."""

import re
from typing import BinaryIO, cast

PACKINGS = (".gz", ".bz2", ".xz", ".lzma")
NAME_END = f"({'|'.join(map(re.escape, PACKINGS))})?$"  # A pattern: one of them, or none.


def packed(file: BinaryIO, suffix: str) -> BinaryIO:
    """Closing it leaves the file open. The default levels take far longer than the re-encoding."""
    import bz2
    import gzip
    import lzma

    if suffix == ".gz":
        return cast(BinaryIO, gzip.GzipFile("", "wb", 6, file, mtime=0))
    if suffix == ".bz2":
        return cast(BinaryIO, bz2.open(file, "wb"))
    container = lzma.FORMAT_XZ if suffix == ".xz" else lzma.FORMAT_ALONE
    return cast(BinaryIO, lzma.open(file, "wb", format=container, preset=1))

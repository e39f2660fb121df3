"""Reads a solver's text proof in parts, also between its calls."""

import os
from collections import Counter
from collections.abc import Iterator
from typing import IO

_BYTES_PER_READ = 2**20


class ProofReader:
    def __init__(self) -> None:
        self._place, self._added = 0, Counter[int]()

    def parts(self, file: IO[bytes], as_lemmas: bool) -> Iterator[bytes]:
        """The lines since the last call. The solver shares the file's position, so that stays."""
        rest = b""
        while more := os.pread(file.fileno(), _BYTES_PER_READ, self._place):
            self._place += len(more)
            lines, end, rest = (rest + more).rpartition(b"\n")
            yield b"".join(self._lemmas(lines + end)) if as_lemmas else lines + end

    def _lemmas(self, text: bytes) -> Iterator[bytes]:
        """They delete only what they have added, since other solvers still need the rest."""
        for line in text.splitlines(keepends=True):
            is_deletion = line.startswith(b"d")
            key = hash(frozenset(line[is_deletion:].split()))
            if not is_deletion:
                self._added[key] += 1
            elif (copies := self._added.pop(key, 0)) > 1:
                self._added[key] = copies - 1
            elif not copies:
                continue
            yield line

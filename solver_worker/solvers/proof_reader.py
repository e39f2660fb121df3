"""Reads a solver's text proof in parts, also between its calls."""

import os
from collections import Counter
from typing import IO

_BYTES_PER_READ = 2**20


class ProofReader:
    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor, self._place = file.fileno(), 0
        self._added: Counter[int] = Counter()

    def read(self) -> bytes:
        """The next whole lines. It leaves the file's position alone, since the solver shares it."""
        text = b""
        while more := os.pread(self._descriptor, _BYTES_PER_READ, self._place + len(text)):
            text += more
            if b"\n" in more:
                text = text[: text.rindex(b"\n") + 1]
                break
        self._place += len(text)
        return text

    def read_lemmas(self) -> bytes | None:
        """As `read`, but it deletes only what it has added: other solvers still need the rest.

        None at the end.
        """
        if not (text := self.read()):
            return None
        steps, added = [], self._added
        for line in text.splitlines(keepends=True):
            is_deletion = line.startswith(b"d")
            key = hash(frozenset(line[is_deletion:].split()))
            if not is_deletion:
                added[key] += 1
            elif (copies := added.pop(key, 0)) > 1:
                added[key] = copies - 1
            elif not copies:
                continue
            steps.append(line)
        return b"".join(steps)

"""Edges between ids, as mutexes. What the ids are is known only once all have been seen."""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from amobus.limits import MAX_VARIABLE
from amobus.messages import Input
from amobus.rows import ints
from producers.batching import mutex_batches
from producers.formats.reading import Reading, quoted

_LITERAL = re.compile(r"[-+]?0*[1-9][0-9]{0,9}")


def is_literal(name: str) -> bool:
    return len(name) < 30 and bool(_LITERAL.fullmatch(name)) and abs(int(name)) <= MAX_VARIABLE


class Edges:
    def __init__(self, reading: Reading) -> None:
        self.count = 0
        self._reading = reading
        self._indices: dict[str, int] = {}
        self._ends = array("i")
        self._all_literals = True
        self._self_loops = 0

    def __contains__(self, name: str) -> bool:
        return name in self._indices

    def add(self, line: int, first: str, second: str) -> None:
        self.count += 1
        for name in (first, second):
            index = self._indices.get(name)
            if index is None:
                index = self._indices[name] = len(self._indices)
                if not is_literal(name):
                    self._all_literals = False
                    if self._reading.shared:
                        problem = f"{quoted(name)} is no literal, and a job cannot hold labels"
                        raise self._reading.error(line, problem)
            self._ends.append(index)

    def drain(self) -> Iterator[Input]:
        """Before the end of the file, this is right only for a shared job, which has no labels."""
        if self._all_literals:
            literals = ints(map(int, self._indices))
        else:
            literals = np.arange(1, len(self._indices) + 1, dtype=np.int32)
            self._reading.labels = list(self._indices)
        pairs = literals[np.array(self._ends, np.int32)].reshape(-1, 2)
        self._indices, self._ends = {}, array("i")
        loops = pairs[:, 0] == pairs[:, 1]
        self._self_loops += int(loops.sum())
        yield from mutex_batches(pairs[~loops])
        if len(literals):
            yield Input(variables=int(np.abs(literals).max()))

    def finish(self) -> Iterator[Input]:
        yield from self.drain()
        if self._self_loops:
            self._reading.note(None, f"self-loops ignored: {self._self_loops}")

"""Edges between ids, as mutexes. What the ids are is known only once all have been seen."""

import re
from array import array
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from amobus.limits import MAX_VARIABLE
from amobus.messages import Input
from amobus.rows import ints
from producers.batching import mutex_batches
from producers.formats.reading import Reading, quoted

# Spreadsheets also write 12 as 12.0 or 1.2E+01.
_NUMBER = re.compile(r"[-+]?\d{1,20}(\.\d{0,20})?([eE][-+]?\d\d?)?")


def whole_number(name: str) -> int | None:
    if not _NUMBER.fullmatch(name):
        return None
    number = Decimal(name)
    return int(number) if number == int(number) else None


class Edges:
    def __init__(self, reading: Reading) -> None:
        self.count = 0
        self._reading = reading
        self._indices: dict[str, int] = {}
        self._ends = array("i")
        self._literals: list[int] = []  # Of the ids that are literals.
        self._first_label: tuple[int, str] | None = None
        self._self_loops = 0

    def __contains__(self, name: str) -> bool:
        return name in self._indices

    def add(self, line: int, first: str, second: str) -> None:
        self.count += 1
        for name in (first, second):
            index = self._indices.get(name)
            if index is None:
                index = self._indices[name] = len(self._indices)
                self._classify(line, name)
            self._ends.append(index)

    def drain(self) -> Iterator[Input]:
        """Before the end of the file, this is right only for a shared job, which has no labels."""
        literals = ints(self._literals)
        if self._first_label:
            line, name = self._first_label
            if name != "0" and 2 * len(literals) > len(self._indices):
                self._reading.note(line, f"{quoted(name)} is no literal, so all ids are labels")
            literals = np.arange(1, len(self._indices) + 1, dtype=np.int32)
            self._reading.labels = list(self._indices)
        pairs = literals[np.array(self._ends, np.int32)].reshape(-1, 2)
        self._indices, self._literals, self._ends = {}, [], array("i")
        loops = pairs[:, 0] == pairs[:, 1]
        self._self_loops += int(loops.sum())
        yield from mutex_batches(pairs[~loops])
        if len(literals):
            yield Input(variables=int(np.abs(literals).max()))

    def finish(self, has_header: bool = False) -> Iterator[Input]:
        if not (self.count or has_header):
            self._reading.refuse_empty()
        yield from self.drain()
        if self._self_loops:
            self._reading.note(None, f"self-loops ignored: {self._self_loops}")

    def _classify(self, line: int, name: str) -> None:
        number = whole_number(name)
        if number and abs(number) <= MAX_VARIABLE:
            self._literals.append(number)
        elif self._reading.shared:
            problem = f"{quoted(name)} is no literal, and a job cannot hold labels"
            raise self._reading.error(line, problem)
        elif self._first_label is None:
            self._first_label = (line, name)

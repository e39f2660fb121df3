"""Edges between ids, as mutexes. What the ids are is known only once all have been seen."""

from array import array
from collections.abc import Iterator

import numpy as np

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE
from amobus.formula.rows import Ints, ints
from amobus.wire.messages import Input
from producers.batching import mutex_batches
from producers.formats.graphs import ids
from producers.formats.reading import Reading, quoted

_AS_TYPED = "pass --labels to take every id as it is typed"
_LOOKALIKES_SHOWN = 5

_Cell = tuple[int, str]  # Its line and its text.


class Edges:
    def __init__(self, reading: Reading) -> None:
        self.count = 0
        self._reading = reading
        self._indices: dict[str, int] = {}
        self._lines = array("q")  # Where each id first stands.
        self._ends = array("i")
        self._literals: list[int] = []  # Of the ids that are literals.
        self._words: list[_Cell] = []  # The ids that are no numbers.
        self._first_label: _Cell | None = None
        self._first_grouped: _Cell | None = None  # Such as 1.000, which is 1 or 1000.
        self._first_rounded: _Cell | None = None  # Such as 1.23E+05.
        self._all_have_decimals = True
        self._self_loops = 0

    def __contains__(self, name: str) -> bool:
        return name in self._indices

    def add(self, line: int, first: str, second: str) -> None:
        self.count += 1
        for name in (first, second):
            index = self._indices.get(name)
            if index is None:
                index = self._indices[name] = len(self._indices)
                self._lines.append(line)
                if not self._reading.as_labels:
                    self._classify(line, name)
            self._ends.append(index)

    def shows_a_graph(self) -> bool:
        """Any text with two words a line reads as edges, but seldom as edges that meet."""
        is_told = self._reading.as_labels or self._reading.header_row is not None
        return is_told or not self._words or len(self._indices) < len(self._ends)

    def count_distinct(self) -> int:
        """Of the edges that have not been drained, whatever their direction."""
        pairs = np.sort(np.array(self._ends, np.int32).reshape(-1, 2))
        return len(np.unique(pairs.view(np.int64)))

    def drain(self) -> Iterator[Input]:
        """Before the end of the file, this is right only for a shared job, which has no labels."""
        if self._words:
            self._check_words()
        elif self._first_grouped and not self._all_have_decimals:
            line, name = self._first_grouped
            problem = f"{quoted(name)} may have a decimal point or a thousands separator"
            raise self._refusal(line, problem, "save the ids as plain digits")
        elif self._first_rounded:
            line, name = self._first_rounded
            problem = f"{quoted(name)} may have lost digits, which would join two ids"
            raise self._refusal(line, problem, "save the ids as plain digits")
        all_literals = len(self._literals) == len(self._indices)
        literals = ints(self._literals) if all_literals else self._number_labels()
        pairs = literals[np.array(self._ends, np.int32)].reshape(-1, 2)
        self._indices, self._literals, self._lines, self._ends = {}, [], array("q"), array("i")
        loops = pairs[:, 0] == pairs[:, 1]
        self._self_loops += int(loops.sum())
        yield from mutex_batches(pairs[~loops])
        if len(literals):
            yield Input(variables=int(np.abs(literals).max()))

    def finish(self, has_header: bool = False) -> Iterator[Input]:
        if not (self.count or has_header):
            self._reading.refuse_empty()
        yield from self.drain()
        if self._first_grouped and not self._words:
            self._note(self._first_grouped, "is read as having three decimals, as all ids do")
        if self._self_loops:
            self._reading.note(None, f"self-loops ignored: {self._self_loops}")

    def _classify(self, line: int, name: str) -> None:
        number = ids.whole_number(name)
        if number is None:
            if ids.is_missing(name):
                raise self._missing(line, name)
            self._words.append((line, name))
        elif name.isdecimal():
            self._all_have_decimals = False
        else:
            self._all_have_decimals &= name.endswith(".000")
            if not self._first_grouped and ids.may_be_grouped(name):
                self._first_grouped = (line, name)
            if not self._first_rounded and ids.may_be_rounded(name):
                self._first_rounded = (line, name)
        if number and abs(number) <= MAX_VARIABLE:
            self._literals.append(number)
        elif self._reading.shared:
            problem = f"{quoted(name)} is no literal, and a job cannot hold labels"
            raise self._reading.error(line, problem)
        elif self._first_label is None:
            self._first_label = (line, name)

    def _check_words(self) -> None:
        doubtful = [cell for cell in self._words if ids.may_be_missing(cell[1])]
        grouped = [cell for cell in self._words if ids.may_be_grouped(cell[1])]
        only_numbers = len(doubtful) + len(grouped) == len(self._words)
        if doubtful and only_numbers and len(doubtful) < len(self._indices):
            raise self._missing(*doubtful[0])
        for cell in doubtful:
            self._note(cell, "is read as one vertex, but may stand for a missing value")
        if grouped and only_numbers:
            self._note(grouped[0], "may have a thousands separator, so all ids are labels")
            self._first_label = None

    def _number_labels(self) -> Ints:
        label, are_most_literals = self._first_label, 2 * len(self._literals) > len(self._indices)
        if label and ids.whole_number(label[1]) != 0 and are_most_literals:
            self._note(label, "is no literal, so all ids are labels")
        names = list(self._indices)
        if self._words:
            self._note_lookalikes(names)
        elif not self._reading.as_labels:  # Numbers all, though some are no literals.
            names = list(map(ids.in_plain_digits, names))
        variables: dict[str, int] = {}
        literals = ints(variables.setdefault(name, len(variables) + 1) for name in names)
        self._reading.labels = list(variables)
        return literals

    def _note_lookalikes(self, names: list[str]) -> None:
        firsts: dict[str, int] = {}
        twins = [
            (index, first)
            for index, name in enumerate(names)
            if (first := firsts.setdefault(ids.likeness(name), index)) != index
        ]
        for index, first in twins[:_LOOKALIKES_SHOWN]:
            one, other = names[index], names[first]
            # Where the difference cannot be seen, the code points show it.
            show, cause = (quoted, "case") if one.lower() == other.lower() else (ascii, "form")
            pair = f"{show(one)} differs from {show(other)} on line {self._lines[first]}"
            self._reading.note(self._lines[index], f"{pair} only in {cause}, but is another vertex")
        if len(twins) > _LOOKALIKES_SHOWN:
            self._reading.note(None, f"{len(twins):,} labels in all look like an earlier one")

    def _note(self, cell: _Cell, remark: str) -> None:
        self._reading.note(cell[0], f"{quoted(cell[1])} {remark}")

    def _missing(self, line: int, name: str) -> InputError:
        problem = f"{quoted(name)} stands for a missing value or a failed formula, not for an id"
        return self._refusal(line, problem, "fill the cell in or remove its row")

    def _refusal(self, line: int, problem: str, remedy: str) -> InputError:
        way_round = "" if self._reading.shared else f", or {_AS_TYPED}"
        return self._reading.error(line, f"{problem}; {remedy}{way_round}")

"""The titles and headings above an edge list's first edge."""

import re
from dataclasses import dataclass

from producers.formats.graphs.decoding import Lines
from producers.formats.graphs.edges import Edges
from producers.formats.graphs.ids import is_missing, whole_number
from producers.formats.graphs.table import MAX_HEADER_ROWS, Table
from producers.formats.reading import Reading, quoted

_USUAL_HEADINGS = re.compile(r"(source|src|from|node|vertex|first|id)\w{0,6}", re.IGNORECASE)
# With no row below to compare it with, it takes both cells to tell a header from an edge.
_USUAL_HEADER = re.compile(
    r"(source|src|from|start|head|tail|origin|left|first|u|x|i|a)(\W?_?(id|node|vertex|name))?"
    r" (target|dst|dest|destination|to|end|head|tail|right|second|v|y|j|b)\2?"
    r"|(node|vertex|id|name|literal|lit|var|v|item)([ _]?)[1a] \5\6[2b]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Row:
    line: int
    text: str
    cells: list[str]

    @property
    def numbers(self) -> int:
        """How many of its two ids are numbers."""
        return sum(whole_number(cell) is not None for cell in self.cells[:2])

    @property
    def has_two_ids(self) -> bool:
        return len(self.cells) >= 2 and all(self.cells[:2])

    @property
    def is_one_word(self) -> bool:
        return sum(map(bool, self.cells)) < 2 and not self.numbers


class Preamble:
    """The first `length` rows. Those that may yet be edges wait for `settle`."""

    def __init__(self, table: Table, sample: Lines, reading: Reading) -> None:
        self._table, self._reading = table, reading
        self._doubtful: list[_Row] = []
        self.has_header = bool(reading.header_row and sample)
        self.length = self._measure([_Row(*row, table.cells(*row)) for row in sample])

    def settle(self, edges: Edges) -> None:
        """Among named ids, titles and headings are the words that never come again."""
        for row in self._doubtful:
            first, second = row.cells[:2]
            shown = f"{quoted(first)}, {quoted(second)}"
            if self._reads_as_header(row, edges) and first not in edges and second not in edges:
                self._note_header(row, shown)
            else:
                self._reading.note(row.line, f"{shown} is taken as an edge; --header overrides")
                edges.add(row.line, first, second)

    def _measure(self, rows: list[_Row]) -> int:
        for index, row in enumerate(rows):
            below = rows[index + 1 :]
            if row.is_one_word and below:
                self._note_title(row)
            elif self._is_surely_an_edge(row):
                return index
            elif index < MAX_HEADER_ROWS and _is_words_above_numbers(row, below):
                if self._reading.header_row is None:
                    self._note_header(row, quoted(row.text))
                if below[0].numbers:
                    return index + 1
            else:
                self._set_aside(row)
                if len(row.cells) == self._table.width:
                    return index + 1
        return len(rows)

    def _is_surely_an_edge(self, row: _Row) -> bool:
        """Or a broken row, which the reader of edges reports."""
        told = self._reading.header_row
        looks_like_one = row.numbers > 0 or all(map(is_missing, row.cells[:2]))
        return told is False or not row.has_two_ids or (looks_like_one and told is None)

    def _set_aside(self, row: _Row) -> None:
        if self._reading.header_row is None:
            self._doubtful.append(row)
        elif len(row.cells) != self._table.width:
            self._note_title(row)

    def _reads_as_header(self, row: _Row, edges: Edges) -> bool:
        first, second = row.cells[:2]
        if not edges.count and not _USUAL_HEADER.fullmatch(f"{first} {second}"):
            return False
        odd_shape = len(row.cells) != self._table.width
        return bool(odd_shape or self._table.separator or _USUAL_HEADINGS.fullmatch(first))

    def _note_title(self, row: _Row) -> None:
        self._reading.note(row.line, f"{quoted(row.text)} is taken as a title")

    def _note_header(self, row: _Row, shown: str) -> None:
        self.has_header = True
        self._reading.note(row.line, f"{shown} is taken as a header row; --no-header overrides")


def _is_words_above_numbers(row: _Row, below: list[_Row]) -> bool:
    """One more row of headings may come between."""
    numeric = [other.numbers == 2 for other in below]
    return not row.numbers and any(numeric[:2]) and all(numeric[1:])

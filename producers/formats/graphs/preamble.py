"""The titles and headings above an edge list's first edge."""

import re

from producers.formats.graphs.edges import Edges
from producers.formats.graphs.ids import is_missing, whole_number
from producers.formats.graphs.records import Row
from producers.formats.graphs.table import MAX_HEADER_ROWS, USUAL_HEADER, Table
from producers.formats.reading import Reading, quoted

_USUAL_HEADING = re.compile(r"(source|src|from|node|vertex|first|id)\w{0,6}", re.IGNORECASE)


class Preamble:
    """The first `length` rows. Those that may yet be edges wait for `settle`."""

    def __init__(self, table: Table, sample: list[Row], reading: Reading) -> None:
        self._table, self._reading = table, reading
        self._doubtful: list[Row] = []
        self.has_header = bool(reading.header_row and sample)
        self.length = self._measure(sample)
        # Among `node7` and `node9`, `node1` is no heading.
        below = (table.cells(row)[0] for row in sample[self.length :] if table.cells(row))
        self._ids_look_like_headings = any(map(_USUAL_HEADING.fullmatch, below))

    def settle(self, edges: Edges) -> None:
        """Among named ids, titles and headings are the words that never come again."""
        for row in self._doubtful:
            first, second = self._table.cells(row)[:2]
            shown = f"{quoted(first)}, {quoted(second)}"
            if self._reads_as_header(row, edges) and first not in edges and second not in edges:
                self._note_header(row, shown)
            else:
                self._reading.note(row.line, f"{shown} is taken as an edge; --header overrides")
                edges.add(row.line, first, second)

    def _measure(self, rows: list[Row]) -> int:
        if header := self._table.header:
            for row in rows[: rows.index(header)]:
                self._note_title(row)
            self.has_header = True
            return rows.index(header) + 1
        numbers = [self._numbers(row) for row in rows]
        for index, row in enumerate(rows):
            cells, below = self._table.cells(row), numbers[index + 1 :]
            # Above row names and one more column, pandas writes one word after an empty cell.
            is_one_word = sum(map(bool, cells)) < 2 and len(cells) != 2
            if is_one_word and not numbers[index] and below:
                self._note_title(row)
            elif self._is_surely_an_edge(row):
                return index
            elif index < MAX_HEADER_ROWS and not numbers[index] and _are_numbers(below):
                if self._reading.header_row is None:
                    self._note_header(row, quoted(row.text))
                if below[0]:
                    return index + 1
            else:
                self._set_aside(row)
                if len(cells) == self._table.width:
                    return index + 1
        return len(rows)

    def _numbers(self, row: Row) -> int:
        """How many of its two ids are numbers."""
        return sum(whole_number(cell) is not None for cell in self._table.cells(row)[:2])

    def _is_surely_an_edge(self, row: Row) -> bool:
        """Or a broken row, which the reader of edges reports."""
        told, ends = self._reading.header_row, self._table.cells(row)[:2]
        looks_like_one = row.has_attributes or self._numbers(row) or all(map(is_missing, ends))
        is_broken = len(ends) < 2 or not all(ends)
        return told is False or is_broken or bool(looks_like_one and told is None)

    def _set_aside(self, row: Row) -> None:
        if self._reading.header_row is None:
            self._table.check_spacing(row)
            self._doubtful.append(row)
        elif len(self._table.cells(row)) != self._table.width:
            self._note_title(row)

    def _reads_as_header(self, row: Row, edges: Edges) -> bool:
        cells = self._table.cells(row)
        if not (edges.count or USUAL_HEADER.fullmatch(" ".join(cells[:2]))):
            return False  # With no row below to compare it with, both cells must tell.
        if not self._table.is_spaced or row.text.startswith('"'):
            return True
        return bool(_USUAL_HEADING.fullmatch(cells[0])) and not self._ids_look_like_headings

    def _note_title(self, row: Row) -> None:
        self._reading.note(row.line, f"{quoted(row.text)} is taken as a title")

    def _note_header(self, row: Row, shown: str) -> None:
        self.has_header = True
        self._reading.note(row.line, f"{shown} is taken as a header row; --no-header overrides")


def _are_numbers(counts: list[int]) -> bool:
    """Given how many ids of each row are. One more row of headings may come first."""
    return 2 in counts[:2] and all(count == 2 for count in counts[1:])

"""Which cells of an edge list's rows are the two ends."""

import itertools
import operator
import re
from collections import Counter

from amobus.errors import InputError
from producers.formats.graphs.ids import is_number
from producers.formats.graphs.records import SPACE, Row
from producers.formats.reading import Reading, quoted

MAX_HEADER_ROWS = 3
USUAL_HEADER = re.compile(
    r"(source|src|from|start|head|tail|origin|left|first|u|x|i|a)(\W?_?(id|node|vertex|name))?"
    r" (target|dst|dest|destination|to|end|head|tail|right|second|v|y|j|b)\2?"
    r"|(node|vertex|id|name|literal|lit|var|v|item)([ _]?)[1a] \5\6[2b]",
    re.IGNORECASE,
)
_NAMES_OF_ENDS = ({"source", "target"}, {"source", "destination"}, {"src", "dst"}, {"from", "to"})
_NAME_THE_ENDS = "head the two ends `source` and `target`"


class Table:
    """Learns the columns from a sample, whose later rows are edges."""

    def __init__(self, reading: Reading, separator: str, sample: list[Row]) -> None:
        self._reading, self.is_spaced = reading, separator == SPACE
        self.header: Row | None = None  # Only one that its shape or its names put beyond doubt.
        self._margin = 0
        self._end_columns: list[int] = []  # Unless they are the first two.
        sample = [row for row in sample if not row.is_marked] or sample
        later = sample[len(sample) // 2 :]
        indents = (len(list(itertools.takewhile(operator.not_, row.cells))) for row in later)
        self._margin = min(indents, default=0)
        widths = Counter(len(self.cells(row)) for row in later)
        self.width = max(2, widths.most_common(1)[0][0]) if widths else 2
        if self.width > 2 and not later[-1].has_attributes:
            self._choose_columns([row for row in sample if len(self.cells(row)) > 1])
        self._has_numbers = all(is_number(cell) for row in later for cell in self.cells(row)[:2])

    def ends(self, row: Row) -> tuple[str, str]:
        cells = self.cells(row)
        if len(cells) != 2 or self.width != 2 or not all(cells):
            self._check(row, cells)
        return cells[0], cells[1]

    def cells(self, row: Row) -> list[str]:
        """The two ends come first."""
        cells = row.cells
        if self._margin and not any(cells[: self._margin]):
            cells = cells[self._margin :]
        if not self._end_columns:
            return cells
        ends = [cells[column] if column < len(cells) else "" for column in self._end_columns]
        return ends + [cell for at, cell in enumerate(cells) if at not in self._end_columns]

    def is_comment(self, row: Row) -> bool:
        """A tag such as `#sat` is a name, and `#1 2` may be an edge that was commented out."""
        if not row.is_marked:
            return False
        cells = [row.cells[0].lstrip("#%"), *row.cells[1:]]
        fits = len(cells) <= self.width and all(map(is_number, cells[2:]))
        if len(cells) < 2 or (self.is_spaced and not (fits or row.has_attributes)):
            return True
        is_in_csv = " " not in cells[0] and bool(re.search("[,;]", row.text)) and not self.is_spaced
        if is_in_csv and not (self._has_numbers and is_number(cells[0])):
            return False
        is_heading = self._has_numbers and not any(map(is_number, cells[:2]))
        if (is_heading or USUAL_HEADER.fullmatch(" ".join(cells[:2]))) and not row.has_attributes:
            return True
        if self._reading.as_labels:
            return False
        remedy = "put a space after a comment's mark, or pass --labels to read it as an edge"
        raise self._error(row, f"may be a comment or an edge; {remedy}")

    def check_spacing(self, row: Row) -> None:
        """Where spaces set the cells apart, a further word may be a part of a name."""
        cells = self.cells(row)
        is_quoted = row.text.lstrip().startswith('"')
        is_unclear = self.is_spaced and not (self.header or is_quoted)
        if is_unclear and not any(all(map(is_number, part)) for part in (cells[:2], cells[2:])):
            raise self._has_spaces(row, cells)

    def _check(self, row: Row, cells: list[str]) -> None:
        hint = "; an adjacency list is not read" if self.is_spaced else ""
        if len(cells) < 2 or not all(cells[:2]):
            raise self._error(row, f"is not two ids: one is missing{hint}")
        if row.has_attributes:
            if len(cells) > 2:
                raise self._has_spaces(row, cells)
            return
        self.check_spacing(row)
        is_ragged = self.is_spaced and len(cells) != self.width and all(map(is_number, cells))
        if self.width == 2 or (is_ragged and not self.header):
            counts = f"it has {len(cells)} cells, and other rows have {self.width}"
            raise self._error(row, f"is not two ids: {counts}{hint}")

    def _choose_columns(self, sample: list[Row]) -> None:
        rows = [self.cells(row) for row in sample]
        headings, skipped = list[str](), 0
        for at in range(0 if self._reading.header_row is False else len(rows[:MAX_HEADER_ROWS])):
            skipped = int(_heads_row_names(sample[at], rows[at], rows[at + 1 :], self.width))
            names = [cell.lower() for cell in rows[at]]
            names = [""] * skipped * (len(names) < self.width) + names
            ends = next((pair for pair in _NAMES_OF_ENDS if pair <= set(names)), None)
            if skipped or (ends and len(names) == self.width):
                self.header, headings, rows = sample[at], names, rows[at + 1 :]
                self._end_columns = sorted(map(names.index, ends)) if ends else [1, 2]
                break
        else:
            self._refuse_other_columns(sample)
        if _is_matrix(headings[skipped:], rows, skipped):
            raise self._reading.error(None, "this is an adjacency matrix, which is not read")
        if self.width - skipped > 2:
            chosen = " and ".join(quoted(headings[column]) for column in self._end_columns)
            columns = f"{chosen or 'the first two'} of {self.width} columns"
            self._reading.note(None, f"only {columns} are read")

    def _refuse_other_columns(self, sample: list[Row]) -> None:
        """Where no heading names the ends, and the first two columns may be something else."""
        top, *rows = (self.cells(row) for row in sample or [Row(0, "", [])])
        if USUAL_HEADER.fullmatch(" ".join(top[:2])):
            return
        rows = [top, *rows] if top[:1] and is_number(top[0]) else rows
        is_path = all(row[1] == after[0] for row, after in itertools.pairwise(rows))
        has_weights = any("." in cell for row in rows for cell in row[2:3])
        if len(rows) > 2 and _are_numbered(rows) and not (is_path or has_weights):
            problem = "the first column may number the rows, or hold ids"
            raise self._reading.error(None, f"{problem}; {_NAME_THE_ENDS}")
        if "weight" in map(str.lower, top[:2]):
            raise self._error(sample[0], f"does not start with the two ends; {_NAME_THE_ENDS}")

    def _has_spaces(self, row: Row, cells: list[str]) -> InputError:
        remedy = "set names that hold spaces apart by tabs or commas, and start a title with `# `"
        return self._error(row, f"is not two ids: it has {len(cells)} words; {remedy}")

    def _error(self, row: Row, problem: str) -> InputError:
        return self._reading.error(row.line, f"{quoted(row.text)} {problem}")


def _heads_row_names(row: Row, cells: list[str], below: list[list[str]], width: int) -> bool:
    """pandas and R write a first column whose heading is empty, or missing in `write.table`."""
    is_unnamed = len(cells) == width and not cells[0]
    headings = cells[is_unnamed:]
    is_default = headings == [str(number) for number in range(len(headings))]  # Of pandas.
    if len(headings) != width - 1 or not all(headings):
        return False
    if any(map(is_number, headings)):
        return is_unnamed and is_default
    return is_unnamed or row.text.startswith('"') or (len(below) > 1 and _are_numbered(below))


def _are_numbered(rows: list[list[str]]) -> bool:
    firsts = [cells[0] for cells in rows]
    return any(firsts == [str(start + at) for at in range(len(rows))] for start in (0, 1))


def _is_matrix(headings: list[str], rows: list[list[str]], skipped: int) -> bool:
    """Its rows are named as its columns are, or it holds only zeros and ones."""
    is_labelled = len(rows) > 2 and headings[: len(rows)] == [cells[0].lower() for cells in rows]
    values = [cells[skipped:] for cells in rows if all(map(is_number, cells[skipped:]))]
    is_binary = all(float(value) in (0, 1) for cells in values for value in cells)
    return is_labelled or (len(values) > 2 and len(values[0]) > 2 and is_binary)

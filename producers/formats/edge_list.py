"""Edge lists: two ids a line, apart by spaces or tabs, or as a spreadsheet's CSV."""

import csv
import itertools
import operator
import re
from collections import Counter
from collections.abc import Iterator

from producers.formats import records
from producers.formats.decoding import Lines, numbered_lines
from producers.formats.edges import Edges
from producers.formats.ids import whole_number
from producers.formats.reading import Item, Reading, quoted

_SAMPLE_ROWS = 50
_MAX_HEADER_ROWS = 3
_NAMES_OF_ENDS = ({"source", "target"}, {"source", "destination"}, {"src", "dst"}, {"from", "to"})
_USUAL_HEADINGS = re.compile(r"(source|src|from|node|vertex|first|id)\w{0,6}", re.IGNORECASE)
# With no row below to compare it with, it takes both cells to tell a header from an edge.
_USUAL_HEADER = re.compile(
    r"(source|src|from|start|head|tail|origin|left|first|u|x|i|a)(\W?_?(id|node|vertex|name))?"
    r" (target|dst|dest|destination|to|end|head|tail|right|second|v|y|j|b)\2?"
    r"|(node|vertex|id|name|literal|lit|var|v|item)([ _]?)[1a] \5\6[2b]",
    re.IGNORECASE,
)


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    texts = records.rows(numbered_lines(blocks, reading, records.is_comment), reading)
    start: Lines = []
    for lines in texts:
        start += lines
        if len(start) >= _SAMPLE_ROWS or (start and reading.live):
            break
    table = _Table(reading, start[:_SAMPLE_ROWS])
    edges = Edges(reading)
    for lines in itertools.chain([start[table.preamble :]], texts):
        for line, text in lines:
            edges.add(line, *table.ends(line, text))
        if reading.live:
            yield from edges.drain()
    table.settle_first_rows(edges)
    yield from edges.finish(has_header=table.has_header)


class _Table:
    """The separator, the columns, and the titles and headings above the edges."""

    def __init__(self, reading: Reading, sample: Lines) -> None:
        self._reading = reading
        later = sample[len(sample) // 2 :]
        separators = (s for s in ";\t," if 2 * sum(s in text for _, text in later) > len(later))
        self._separator = next(separators, None)
        self._margin = 0
        self._end_columns: list[int] = []  # If a header names others than the first two.
        indents = (
            len(list(itertools.takewhile(operator.not_, self._cells(*row)))) for row in later
        )
        self._margin = min(indents, default=0)
        widths = Counter(len(self._cells(*row)) for row in later)
        self._width = max(2, widths.most_common(1)[0][0]) if widths else 2
        if self._width > 2:
            self._choose_columns(sample)
        self._doubtful: list[tuple[int, list[str]]] = []
        self.has_header = bool(reading.header_row and sample)
        self.preamble = self._find_preamble(sample)

    def ends(self, line: int, text: str) -> tuple[str, str]:
        cells = self._cells(line, text)
        if len(cells) < 2 or not all(cells[:2]) or (self._width == 2 and len(cells) > 2):
            cause = (
                f"it has {len(cells)} cells" if all(cells[:2]) and cells[1:] else "one is missing"
            )
            raise self._reading.error(line, f"{quoted(text)} is not two ids: {cause}")
        return cells[0], cells[1]

    def settle_first_rows(self, edges: Edges) -> None:
        """Among named ids, titles and headings are the words that never come again."""
        for line, (first, second, *more) in self._doubtful:
            odd_shape = len(more) != self._width - 2
            usual = odd_shape or self._separator or _USUAL_HEADINGS.fullmatch(first)
            shown = f"{quoted(first)}, {quoted(second)}"
            if not edges.count:
                usual = usual and _USUAL_HEADER.fullmatch(f"{first} {second}")
            if usual and first not in edges and second not in edges:
                self._note_header(line, shown)
            else:
                self._reading.note(line, f"{shown} is taken as an edge; --header overrides")
                edges.add(line, first, second)

    def _choose_columns(self, sample: Lines) -> None:
        chosen = "the first two"
        for row in sample[: 0 if self._reading.header_row is False else _MAX_HEADER_ROWS]:
            names = [cell.lower() for cell in self._cells(*row)]
            ends = next((pair for pair in _NAMES_OF_ENDS if pair <= set(names)), None)
            if ends and len(names) == self._width and ends != set(names[:2]):
                self._end_columns = sorted(map(names.index, ends))
                chosen = " and ".join(repr(names[column]) for column in self._end_columns)
                break
        self._reading.note(None, f"only {chosen} of {self._width} columns are read")

    def _find_preamble(self, sample: Lines) -> int:
        """How many rows come before the first that is surely an edge."""
        rows = [self._cells(*row) for row in sample]
        numbers = [sum(whole_number(cell) is not None for cell in row[:2]) for row in rows]
        flag = self._reading.header_row
        for index, ((line, text), row) in enumerate(zip(sample, rows, strict=True)):
            well_shaped, below = len(row) == self._width, numbers[index + 1 :]
            if sum(map(bool, row)) < 2 and not numbers[index] and below:
                self._reading.note(line, f"{quoted(text)} is taken as a title")
            elif flag is False or len(row) < 2 or not all(row[:2]) or (numbers[index] and not flag):
                return index
            elif (
                index < _MAX_HEADER_ROWS
                and not numbers[index]
                and 2 in below[:2]
                and set(below[1:]) <= {2}
            ):
                if flag is None:  # Words above numbers.
                    self._note_header(line, quoted(text))
                if below[0]:
                    return index + 1
            else:
                if flag is None:
                    self._doubtful.append((line, row))
                elif not well_shaped:
                    self._reading.note(line, f"{quoted(text)} is taken as a title")
                if well_shaped:
                    return index + 1
        return len(sample)

    def _note_header(self, line: int, shown: str) -> None:
        self.has_header = True
        self._reading.note(line, f"{shown} is taken as a header row; --no-header overrides")

    def _cells(self, line: int, text: str) -> list[str]:
        """The two ends come first."""
        cells = self._split(line, text)
        if not self._end_columns:
            return cells
        ends = [cells[column] if column < len(cells) else "" for column in self._end_columns]
        return ends + [cell for at, cell in enumerate(cells) if at not in self._end_columns]

    def _split(self, line: int, text: str) -> list[str]:
        if self._separator is None:
            if "\n" in text:
                raise self._reading.error(line, "a quote opens here, but the list is not CSV")
            return text.split()
        cells = text.split(self._separator)
        if '"' in text:
            try:
                cells = next(csv.reader([text], delimiter=self._separator, skipinitialspace=True))
            except csv.Error as error:
                raise self._reading.error(line, f"the row is not CSV: {error}") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells if any(cells[: self._margin]) else cells[self._margin :]

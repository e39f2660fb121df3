"""Edge lists: two ids a line, apart by spaces or tabs, or as a spreadsheet's CSV."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from producers.formats.edges import Edges, whole_number
from producers.formats.reading import Item, Reading, quoted

_SAMPLE_ROWS = 50
_USUAL_HEADINGS = re.compile(r"(source|src|from|node|vertex|first|id)\w{0,6}", re.IGNORECASE)

_Lines = list[tuple[int, str]]


def read(blocks: Iterator[bytes], reading: Reading) -> Iterator[Item]:
    texts = (
        [(line, text) for line, text in lines if not _is_remark(text)]
        for lines in reading.numbered_lines(blocks)
    )
    start: _Lines = []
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
    table.settle_first_row(edges)
    yield from edges.finish()


def _is_remark(text: str) -> bool:
    """Comments and empty rows. In CSV "#7" may be an id, though, and "#N/A" is a broken cell."""
    bare = text.lstrip()
    if bare.startswith(("#", "%")):
        return not re.match(r".\S+[,;]|#N/A|#[A-Z/0]+[!?]", bare)
    return not re.sub(r'[\s,;"\x1a]', "", bare[:1]) and not re.sub(r'[\s,;"\x1a]', "", bare)


class _Table:
    """The separator, the number of columns, and the titles and headings above the edges."""

    def __init__(self, reading: Reading, sample: _Lines) -> None:
        self._reading = reading
        later = sample[len(sample) // 2 :]
        separators = (s for s in ";\t," if 2 * sum(s in text for _, text in later) > len(later))
        self._separator = next(separators, None)
        rows = [self._cells(line, text) for line, text in sample]
        widths = Counter(len(row) for row in rows[len(rows) // 2 :] if len(row) > 1)
        self._width = widths.most_common(1)[0][0] if widths else 2
        if self._width > 2:
            reading.note(None, f"only the first two of {self._width} columns are read")

        def numbers(row: list[str]) -> int:
            return sum(whole_number(cell) is not None for cell in row[:2])

        # Rows that are misshapen and start with no number are titles.
        titles = itertools.takewhile(
            lambda row: len(row) != self._width and not numbers(row[:1]), rows
        )
        self.preamble = len(list(titles))
        self._doubtful_row: tuple[int, list[str]] | None = None
        body = rows[self.preamble :]
        if rows and not body:
            raise reading.error(sample[0][0], f"{quoted(sample[0][1])} is not two ids")
        wordy = len(list(itertools.takewhile(lambda row: not numbers(row), body)))
        above_numbers = wordy < len(body) and all(numbers(row) == 2 for row in body[wordy:])
        if reading.header_row is False or not body:
            return
        if above_numbers and 0 < wordy <= 2:  # Headings, perhaps under a title of two words.
            self.preamble += wordy
            line, text = sample[self.preamble - 1]
            reading.note(line, f"{quoted(text)} is taken as a header row; --no-header overrides")
        elif reading.header_row:
            self.preamble += 1
        elif wordy:
            self._doubtful_row = (sample[self.preamble][0], body[0])
            self.preamble += 1

    def ends(self, line: int, text: str) -> tuple[str, str]:
        cells = self._cells(line, text)
        if len(cells) < 2 or not cells[1] or (self._width == 2 and len(cells) > 2):
            raise self._reading.error(line, f"{quoted(text)} is not two ids")
        return cells[0], cells[1]

    def settle_first_row(self, edges: Edges) -> None:
        """Among named ids, headings are the ones that never come again."""
        if self._doubtful_row is None:
            return
        line, (first, second, *_) = self._doubtful_row
        usual = self._separator is not None or _USUAL_HEADINGS.fullmatch(first)
        shown = f"{quoted(first)}, {quoted(second)}"
        if usual and edges.count and first not in edges and second not in edges:
            self._reading.note(line, f"{shown} is taken as a header row; --no-header overrides")
        else:
            self._reading.note(
                line, f"{shown} is taken as an edge, not a header; --header overrides"
            )
            edges.add(line, first, second)

    def _cells(self, line: int, text: str) -> list[str]:
        if self._separator is None:
            return text.split()
        cells = text.split(self._separator)
        if '"' in text:
            try:
                cells = next(
                    csv.reader([text.strip()], delimiter=self._separator, skipinitialspace=True)
                )
            except csv.Error as error:
                raise self._reading.error(line, f"the row is not CSV: {error}") from None
        cells = [cell.strip() for cell in cells]
        filled = [index for index, cell in enumerate(cells) if cell]
        return cells[filled[0] : filled[-1] + 1] if filled else []

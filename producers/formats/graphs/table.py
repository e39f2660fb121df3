"""Cuts an edge list's rows into cells."""

import csv
import itertools
import operator
from collections import Counter

from producers.formats.graphs.decoding import Lines
from producers.formats.reading import Reading, quoted

MAX_HEADER_ROWS = 3
_NAMES_OF_ENDS = ({"source", "target"}, {"source", "destination"}, {"src", "dst"}, {"from", "to"})


class Table:
    """Learns the separator and the columns from the later rows of a sample, which are edges."""

    def __init__(self, reading: Reading, sample: Lines) -> None:
        self._reading = reading
        later = sample[len(sample) // 2 :]
        separators = (s for s in ";\t," if 2 * sum(s in text for _, text in later) > len(later))
        self.separator = next(separators, None)
        self._margin = 0
        self._end_columns: list[int] = []  # If a header names others than the first two.
        indents = (len(list(itertools.takewhile(operator.not_, self.cells(*row)))) for row in later)
        self._margin = min(indents, default=0)
        widths = Counter(len(self.cells(*row)) for row in later)
        self.width = max(2, widths.most_common(1)[0][0]) if widths else 2
        if self.width > 2:
            self._choose_columns(sample)

    def ends(self, line: int, text: str) -> tuple[str, str]:
        cells = self.cells(line, text)
        if len(cells) < 2 or not all(cells[:2]) or (self.width == 2 and len(cells) > 2):
            cause = (
                f"it has {len(cells)} cells" if all(cells[:2]) and cells[1:] else "one is missing"
            )
            raise self._reading.error(line, f"{quoted(text)} is not two ids: {cause}")
        return cells[0], cells[1]

    def cells(self, line: int, text: str) -> list[str]:
        """The two ends come first."""
        cells = self._split(line, text)
        if not self._end_columns:
            return cells
        ends = [cells[column] if column < len(cells) else "" for column in self._end_columns]
        return ends + [cell for at, cell in enumerate(cells) if at not in self._end_columns]

    def _choose_columns(self, sample: Lines) -> None:
        chosen = "the first two"
        for row in sample[: 0 if self._reading.header_row is False else MAX_HEADER_ROWS]:
            names = [cell.lower() for cell in self.cells(*row)]
            ends = next((pair for pair in _NAMES_OF_ENDS if pair <= set(names)), None)
            if ends and len(names) == self.width and ends != set(names[:2]):
                self._end_columns = sorted(map(names.index, ends))
                chosen = " and ".join(repr(names[column]) for column in self._end_columns)
                break
        self._reading.note(None, f"only {chosen} of {self.width} columns are read")

    def _split(self, line: int, text: str) -> list[str]:
        if self.separator is None:
            if "\n" in text:
                raise self._reading.error(line, "a quote opens here, but the list is not CSV")
            return text.split()
        cells = text.split(self.separator)
        if '"' in text:
            try:
                cells = next(csv.reader([text], delimiter=self.separator, skipinitialspace=True))
            except csv.Error as error:
                raise self._reading.error(line, f"the row is not CSV: {error}") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells if any(cells[: self._margin]) else cells[self._margin :]

"""Cuts text into lines and rows of cells. A cell in quotes may go on over several lines."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from producers.formats.graphs.ids import SPREADSHEET_ERROR
from producers.formats.reading import Reading
from producers.source import LineError, as_text

Lines = list[tuple[int, str]]
SPACE = " "  # As a separator, any run of white space.

_MAX_ROW_LINES = 1000
# networkx writes an edge's attributes as a dict, and a grid's vertices as tuples.
_ATTRIBUTES = re.compile(r"""[\s,;]\{(?:\}|['"0-9].*\})\s*$""")
_ENCLOSED = re.compile(r'"[^"]*"|\([^()\n]*\)')
_OUTSIDE_TUPLES = r"(?![^()]{0,200}\))"
_COMMENT = re.compile(r"\s*[#%]+(\s|$)")


def numbered_lines(blocks: Iterator[bytes], reading: Reading) -> Iterator[Lines]:
    """Each block's lines, with their numbers."""
    line = reading.first_line
    try:
        for block in blocks:
            if b"\0" in block:
                line += block.count(b"\n", 0, block.index(b"\0"))
                raise reading.error(line, "this is binary data, not text")
            texts = as_text(block).split("\n")[:-1]
            yield list(enumerate(texts, line))
            line += len(texts)
    except LineError as error:
        raise reading.error(line, str(error)) from None


@dataclass(slots=True)
class Row:
    line: int  # Its first.
    text: str
    cells: list[str]
    has_attributes: bool = False  # They are not among the cells.
    is_marked: bool = False  # It starts as a comment does, but with no space after the mark.


def starts_with_mark(text: str) -> bool:
    return text.lstrip().startswith(("#", "%"))


def has_content(text: str) -> bool:
    if text[:1].isalnum():
        return True
    return bool(re.sub(r'[\s,;"\x1a]', "", text)) and not _COMMENT.match(text)


def bare_rows(sample: list[str]) -> list[str]:
    """The later ones, since titles come first, with `_` for all that may hold a separator."""
    rows = [text for text in sample if not starts_with_mark(text)] or sample
    bare = _ENCLOSED.sub("_", "\n".join(_ATTRIBUTES.sub("", text) for text in rows)).split("\n")
    return bare[len(bare) // 2 :]


def separator_of(sample: list[str]) -> str:
    later = bare_rows(sample)
    return next((s for s in ";\t," if 2 * sum(s in text for text in later) > len(later)), SPACE)


def rows(blocks: Iterator[Lines], separator: str, reading: Reading) -> Iterator[list[Row]]:
    """Without comments and empty rows, as soon as a block has no more."""
    waiting: deque[tuple[int, str]] = deque()
    two_words = re.compile(rf"(\w+){separator}(\w+)").fullmatch  # Most rows, and quick to cut.

    def following() -> Iterator[str]:
        for _ in range(_MAX_ROW_LINES - 1):
            if not waiting:
                waiting.extend(next(blocks, ()))
            if waiting:
                yield waiting.popleft()[1]

    for lines in blocks:
        waiting.extend(lines)
        found = []
        while waiting:
            line, text = waiting.popleft()
            if pair := two_words(text):
                found.append(Row(line, text, [pair[1], pair[2]]))
            elif has_content(text):
                try:
                    found.append(_row(line, text, separator, following))
                except csv.Error as error:
                    problem = f"a quote opens here, and no cell's end closes it ({error})"
                    raise reading.error(line, problem) from None
        yield found


def _row(line: int, text: str, separator: str, following: Callable[[], Iterator[str]]) -> Row:
    attributes = _ATTRIBUTES.search(text) if "}" in text else None
    ids = text[: attributes.start()] if attributes else text
    if '"' in ids:
        goes_on = ids.count('"') % 2 == 1 and not starts_with_mark(ids)
        first = " ".join(ids.strip().split("\t")) if separator == SPACE else ids
        lines = (f"{part}\n" for part in itertools.chain([first], following() if goes_on else ()))
        cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=goes_on))
    elif "(" in ids and separator == SPACE:
        cells = re.split(rf"\s++{_OUTSIDE_TUPLES}", ids.strip())
    elif "(" in ids:
        cells = re.split(separator + _OUTSIDE_TUPLES, ids)
    else:
        cells = ids.split(None if separator == SPACE else separator)
    cells = [cell.strip() for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    cells = cells or [""]
    is_marked = starts_with_mark(text) and not SPREADSHEET_ERROR.fullmatch(cells[0])
    return Row(line, text, cells, bool(attributes), is_marked)

"""The rows of an edge list. A cell in quotes may go on over several lines."""

import re
from collections.abc import Iterator

from producers.formats.graphs.decoding import Lines
from producers.formats.graphs.ids import SPREADSHEET_ERROR
from producers.formats.reading import Reading

_MAX_ROW_LINES = 1000
_INSIDE = r'(?:[^"]|"")*+'
_CELLS_BEFORE = rf'(?: *+(?:"{_INSIDE}"|(?!"))[^,;\t]*+[,;\t])*+'
_OPENS_A_CELL = re.compile(rf'{_CELLS_BEFORE} *+"{_INSIDE}')
_INSIDE_A_CELL = re.compile(_INSIDE)
_CLOSES_A_CELL = re.compile(rf'{_INSIDE}" *+(?:[,;\t](.*))?')


def is_comment(text: str) -> bool:
    """In CSV "#7" may be an id, though, and "#N/A" is a broken cell."""
    bare = text.lstrip()
    if not bare.startswith(("#", "%")):
        return False
    return not (re.match(r".\S+[,;]", bare) or SPREADSHEET_ERROR.fullmatch(bare.split()[0]))


def rows(blocks: Iterator[Lines], reading: Reading) -> Iterator[Lines]:
    """Without comments and empty rows. Each has the number of its first line."""
    unfinished: Lines = []
    for lines in blocks:
        found = []
        for line, text in lines:
            if unfinished:
                unfinished.append((line, text))
                if not _stays_open(text, unfinished, reading):
                    found.append((unfinished[0][0], "\n".join(part for _, part in unfinished)))
                    unfinished = []
            elif is_comment(text):
                continue
            elif '"' in text and _opens_a_cell(text):
                unfinished = [(line, text)]
            elif not _is_empty(text):
                found.append((line, text))
        yield found
    if unfinished:
        raise reading.error(unfinished[0][0], "a quote opens here and is never closed")


def _opens_a_cell(text: str) -> bool:
    return bool(_OPENS_A_CELL.fullmatch(text))


def _stays_open(text: str, unfinished: Lines, reading: Reading) -> bool:
    if closed := _CLOSES_A_CELL.fullmatch(text):
        return _opens_a_cell(closed[1] or "")
    if _INSIDE_A_CELL.fullmatch(text) and len(unfinished) < _MAX_ROW_LINES:
        return True
    # Most likely a stray quote, which would swallow the edges that follow it.
    problem = f"a quote opens here, and no cell's end has closed it by line {unfinished[-1][0]}"
    raise reading.error(unfinished[0][0], problem)


def _is_empty(text: str) -> bool:
    return not text[:1].isalnum() and not re.sub(r'[\s,;"\x1a]', "", text)

"""Lines as text, for the formats whose words may be names."""

from collections.abc import Iterator

from producers.formats.reading import Reading
from producers.source import LineError, as_text

Lines = list[tuple[int, str]]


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

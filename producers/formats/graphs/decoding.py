"""Lines as text, for the formats whose words may be names. A file has one encoding."""

from collections.abc import Callable, Iterator

from producers.formats.reading import Reading
from producers.source import LineError

Lines = list[tuple[int, str]]

_REMEDY = "mend the file, or name its encoding with --input-encoding"


def numbered_lines(
    blocks: Iterator[bytes], reading: Reading, is_comment: Callable[[str], bool]
) -> Iterator[Lines]:
    """Each block's lines, with their numbers. A comment may be in any encoding."""
    line, decoder = reading.first_line, _Decoder(reading, is_comment)
    try:
        for block in blocks:
            texts = []
            for raw in block.split(b"\n")[:-1]:
                if b"\0" in raw:
                    raise reading.error(line, "this is binary data, not text")
                texts.append((line, raw.decode() if raw.isascii() else decoder.decode(line, raw)))
                line += 1
            yield texts
    except LineError as error:
        raise reading.error(line, str(error)) from None


class _Decoder:
    """Reading some lines one way and some another would give one name two spellings."""

    def __init__(self, reading: Reading, is_comment: Callable[[str], bool]) -> None:
        self._reading, self._is_comment = reading, is_comment
        self._utf8_line = 0
        self._stray: tuple[int, int] | None = None  # The first byte that is no UTF-8, by line.

    def decode(self, line: int, raw: bytes) -> str:
        readable = raw.decode(errors="ignore")
        if self._is_comment(marked := raw.decode(errors="replace")):
            return marked
        if not readable.isascii():
            self._utf8_line = self._utf8_line or line
        try:
            raw.decode()
        except UnicodeDecodeError as error:
            if not (self._stray or self._utf8_line):
                guess = "the text is not UTF-8, and is read as Windows-1252"
                self._reading.note(line, f"{guess}; --input-encoding overrides")
            self._stray = self._stray or (line, raw[error.start])
        if not self._stray:
            return readable
        if self._utf8_line:
            stray_line, byte = self._stray
            clash = (
                f"the byte 0x{byte:02X} is not UTF-8, unlike other text on line {self._utf8_line}"
            )
            raise self._reading.error(stray_line, f"{clash}; {_REMEDY}")
        try:
            return raw.decode("cp1252")
        except UnicodeDecodeError as error:
            problem = f"the byte 0x{raw[error.start]:02X} is neither UTF-8 nor Windows-1252"
            raise self._reading.error(line, f"{problem}; {_REMEDY}") from None

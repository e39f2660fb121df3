"""What every reader is given, and what it yields."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

from amobus.errors import InputError
from amobus.messages import Input
from amobus.rows import Ints
from producers.source import LineTooLong

log = logging.getLogger("amoflow.reader")


@dataclass(frozen=True, eq=False)
class Query:
    """An iCNF `a` line: solve all that came before it, under these assumptions."""

    assumptions: Ints


Item = Input | Query


@dataclass
class Reading:
    name: str
    strict: bool = False
    header_row: bool | None = None  # Of an edge list; None guesses.
    live: bool = False  # There may be no end to wait for, so nothing may depend on it.
    shared: bool = False  # Others write to the job too, so no variable may be invented.
    first_line: int = 1

    # Found out on the way.
    format: str = ""
    labels: list[str] | None = None  # The names of variables 1, 2, ...
    own_variables: int | None = None  # Any higher variable was invented by the reader.

    def error(self, line: int | None, problem: str) -> InputError:
        return InputError(self._placed(line, problem))

    def refuse_empty(self) -> None:
        """Nothing at all is what a failed export or a crashed generator leaves, not a formula."""
        if not self.live:
            raise self.error(None, "the input is empty: it has no header and no constraint")

    def doubt(self, line: int | None, problem: str, remedy: str = "") -> None:
        """The file is not as it should be, but can be read."""
        if self.strict:
            raise self.error(line, problem)
        self.note(line, f"{problem}; {remedy}" if remedy else problem)

    def note(self, line: int | None, remark: str) -> None:
        log.warning("%s", self._placed(line, remark))

    def numbered_lines(self, blocks: Iterator[bytes]) -> Iterator[list[tuple[int, str]]]:
        """Each block's lines as text, with their numbers."""
        line, guessed = self.first_line, False
        try:
            for block in blocks:
                texts = []
                for raw in block.split(b"\n")[:-1]:
                    if b"\0" in raw:
                        raise self.error(line, "this is binary data, not text")
                    try:
                        texts.append((line, raw.decode()))
                    except UnicodeDecodeError:
                        if not guessed and not raw.startswith((b"c ", b"#", b"%")):
                            guessed = True
                            self.note(line, "the text is not UTF-8, and is read as Windows-1252")
                        texts.append((line, raw.decode("cp1252", "replace")))
                    line += 1
                yield texts
        except LineTooLong as error:
            raise self.error(line, str(error)) from None

    def _placed(self, line: int | None, text: str) -> str:
        return f"{self.name}, line {line}: {text}" if line else f"{self.name}: {text}"


def quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:40] + "...")


def batches_only(items: Iterator[Item], reading: Reading) -> Iterator[Input]:
    """For commands that answer no queries."""
    noted = False
    for item in items:
        if isinstance(item, Input):
            yield item
        elif not noted:
            noted = True
            reading.note(None, "`a` lines are ignored, since only `solve` answers them")

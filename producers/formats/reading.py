"""What every reader is given, and what it yields."""

import contextlib
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE, PastLimit
from amobus.formula.rows import Ints
from amobus.wire.messages import Input
from producers.formats.clauses.comments import Comments

log = logging.getLogger("amoflow.reader")


class Header(NamedTuple):
    line: int
    variables: int
    clauses: int


@dataclass(frozen=True, eq=False)
class Query:
    """An iCNF `a` line: solve all that came before it, under these assumptions."""

    assumptions: Ints


Item = Input | Query


@dataclass
class WrittenObjective:
    """What a WCNF file has beside its hard clauses, for whoever writes it again."""

    soft: list[bytes] = field(default_factory=list)  # Whole lines.
    top: str | None = None  # None with no header, and empty if the header names none.


class Goal(NamedTuple):
    """An OPB file's objective, in terms of the cost of its soft clauses."""

    offset: int = 0
    sign: int = 1  # -1 if it is maximised.

    def value(self, cost: int) -> int:
        return self.sign * (cost + self.offset)

    def __str__(self) -> str:
        return f"cost {self.offset:+}" if self.sign > 0 else f"{-self.offset} - cost"


@dataclass
class Reading:
    name: str
    strict: bool = False  # What is doubtful is refused.
    header_row: bool | None = None  # Of an edge list; None guesses.
    live: bool = False  # There may be no end to wait for, so nothing may depend on it.
    shared: bool = False  # Others write to the job too, so no variable may be invented.
    as_labels: bool = False  # Of an edge list: every id is a name, whatever it looks like.
    preprocesses: bool = False  # Nothing is solved, so what is no SAT problem may pass through.
    relaxed: bool = False  # It may be shorter than its header says.
    first_line: int = 1

    # Found out on the way.
    format: str = ""
    is_guessed: bool = False  # Neither a header nor the name told the format.
    labels: list[str] | None = None  # The names of variables 1, 2, ...
    comments: Comments = field(default_factory=Comments)
    objective: WrittenObjective | None = None
    goal: Goal | None = None
    own_variables: int = MAX_VARIABLE  # The reader has added any later ones.

    def error(
        self, line: int | None, problem: str, kind: type[InputError] = InputError
    ) -> InputError:
        if self.is_guessed and "--format" not in problem:
            problem += f" (it was read as {self.format}; --format overrides)"
        return kind(self._placed(line, problem))

    @contextlib.contextmanager
    def placing(self, line: int | None) -> Iterator[None]:
        """Gives an error its place."""
        try:
            yield
        except InputError as error:
            kind = PastLimit if isinstance(error, PastLimit) else InputError
            raise self.error(line, str(error), kind) from None

    def refuse_empty(self) -> None:
        """Nothing at all is what a failed export or a crashed generator leaves, not a formula."""
        if not self.live:
            raise self.error(None, "the input is empty: it has no header and no constraint")

    def doubt(self, line: int | None, problem: str, remedy: str = "") -> None:
        """The file is not as it should be, but can be read."""
        if self.strict:
            raise self.error(line, problem)
        self.note(line, f"{problem}; {remedy}" if remedy else problem)

    def header(self, counts: list[str], line: int) -> Header | None:
        """None unless the words are two counts."""
        if not re.fullmatch(r"[0-9]{1,30} [0-9]{1,30}", " ".join(counts)):
            return None
        if int(counts[0]) > MAX_VARIABLE:
            raise self.error(line, f"the header's variables are over the limit of {MAX_VARIABLE}")
        return Header(line, *map(int, counts))

    def check_header(
        self, header: Header | None, last_variable: int, count: int, what: str = "clauses"
    ) -> None:
        if header is None:
            return
        if count != header.clauses:
            self.miscount(header.line, what, header.clauses, count)
        if last_variable > header.variables:
            counts = f"{header.variables} variables, but the file uses {last_variable}"
            self.doubt(header.line, f"the header declares {counts}")

    def miscount(self, line: int, what: str, declared: int, found: int) -> None:
        """Too many lose nothing. Too few are what a file that was cut short has."""
        counts = f"the header declares {declared} {what}, but the file has {found}"
        if found < declared and not self.relaxed:
            raise self.error(line, f"{counts}: it may be truncated; --relaxed accepts it")
        self.doubt(line, counts)

    def note(self, line: int | None, remark: str) -> None:
        log.warning("%s", self._placed(line, remark))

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

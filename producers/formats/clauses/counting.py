"""The comments that tell a model counter what to count."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

_LINE = re.compile(
    rb"""^[ \t]*c[ \t]+(?:
        t[ \t]+(?P<task>[a-z]*mc[-\w]*)
        | (?:p[ \t]+(?:opt)?show\b|ind(?=[ \t]+\+?[0-9]))(?P<shown>(?:[ \t]+\+?[0-9]{1,30})*+)
        | p[ \t]+weight\b[ \t]*[-+]?(?P<weighed>[0-9]{0,30})
    ).*""",
    re.MULTILINE | re.VERBOSE,
)


@dataclass
class Counting:
    lines: list[bytes] = field(default_factory=list)
    last_variable: int = 0
    is_weighted: bool = False
    _task: bytes = b""
    _shows: bool = False

    @property
    def is_projected(self) -> bool:
        """Whether a counter will leave new variables out. A task without a "p" shows them all."""
        return self._shows and self._task[:1] in (b"", b"p")

    def noting(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The same blocks of whole lines."""
        for block in blocks:
            for line in _LINE.finditer(block) if b"c" in block else ():
                variables = [*map(int, (line["shown"] or line["weighed"] or b"").split())]
                self.lines.append(line[0].strip() + b"\n")
                self.last_variable = max([self.last_variable, *variables])
                self.is_weighted |= bool(line["weighed"])
                self._shows |= bool(line["shown"]) and b"optshow" not in line[0]
                self._task = line["task"] or self._task
            yield block

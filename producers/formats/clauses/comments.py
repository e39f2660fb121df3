"""A file's comments, and what those that model counters are known to read ask for."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

# From a word's start to the line's end, but for a header's "cnf". To begin with the mark is quick.
_COMMENT = re.compile(rb"[cC#%](?<!\S.)(?:(?<![^\n].)|(?!(?i:nf)\+?\s)).*")
_FOR_COUNTERS = re.compile(
    rb"""c[ \t]*(?:
        t[ \t]+(?P<task>[a-z]*mc[-\w]*)
        | (?P<list>
            p[ \t]+(?:show|optshow|exist)\b | ind(?=[ \t]+\+?[0-9]) | max(?=[ \t0-9]*[ \t]0$)
          )
          (?P<listed>(?:[ \t]+\+?[0-9]{1,30})*+)
        | p[ \t]+weight\b[ \t]*[-+]?(?P<weighed>[0-9]{0,30})(?P<weight>.*)
        | MUST[ \t]+MULTIPLY\b
    )""",
    re.VERBOSE,
)
_ALL_WEIGHTS = re.compile(rb"c[ \t]*weights((?:[ \t]+[-+]?[0-9.][-+0-9.eE]*+)++)")


@dataclass
class Comments:
    keeps_lines: bool = True
    lines: list[bytes] = field(default_factory=list)  # Each starts with "c", and has no line end.
    asks_for_count: bool = False
    last_variable: int = 0
    weight: bytes | None = None  # Of one literal, as a sample of how they are written.
    # Where, among the lines, each kind of list last stands: its line, and the end of its numbers.
    lists: dict[bytes, tuple[int, int]] = field(default_factory=dict)
    # The `c weights` lines, by how many they list. A counter's has one for each literal.
    weight_rows: dict[int, int] = field(default_factory=dict)
    _task: bytes = b""

    @property
    def is_projected(self) -> bool:
        """Whether a counter will leave new variables out. A task without a "p" shows them all."""
        return bool({b"show", b"ind"} & self.lists.keys()) and self._task[:1] in (b"", b"p")

    def noting(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The same blocks of whole lines."""
        for block in blocks:
            if any(mark in block for mark in b"cC#%"):
                for text in _COMMENT.findall(block):
                    if text.rstrip() != b"%":  # That is SATLIB's end mark.
                        self._note(b"c " + text if text[:1] in b"#%" else b"c" + text[1:])
            yield block

    def _note(self, line: bytes) -> None:
        line = line.rstrip()
        if found := _ALL_WEIGHTS.fullmatch(line):
            self.weight_rows[len(found[1].split())] = len(self.lines)
        elif found := _FOR_COUNTERS.match(line):
            variables = map(int, (found["listed"] or found["weighed"] or b"").split())
            self.last_variable = max([self.last_variable, *variables])
            self.asks_for_count, self._task = True, found["task"] or self._task
            if found["weighed"] and (self.weight is None or found["weight"].endswith(b"i 0")):
                self.weight = found["weight"]
            if found["listed"]:
                self.lists[found["list"].split()[-1]] = len(self.lines), found.end()
        if self.keeps_lines:
            self.lines.append(line)

"""Lua scripts. declaring.lua has the rules that every one of them keeps.

A line such as `-- Takes log, position:number, may_create:flag, others:list.` declares a script's
arguments as local variables, and Python gives them by those names. A list comes last.
A line `return_if(reply)` ends the script with that reply, unless it is nil or false.
A line such as `-- Includes request/opening.` stands for the text of that file.
"""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from redis.exceptions import NoScriptError

Argument = bytes | str | int

_RULES = Path(__file__).with_name("declaring.lua")
_TAKES = re.compile(r"^-- Takes (.*)\.$", re.MULTILINE)
_INCLUDES = re.compile(r"^-- Includes (.*)\.$", re.MULTILINE)
_RETURN_IF = re.compile(r"^ *return_if(\(.*\))$", re.MULTILINE)
_DECLARATIONS = {
    "": "local {name} = ARGV[{at}]",
    "number": "local {name} = tonumber(ARGV[{at}])",
    "flag": "local {name} = ARGV[{at}] == '1'",
    "list": "local {name} = {{}} for i = {at}, #ARGV do {name}[i - {at} + 1] = ARGV[i] end",
}


@dataclass(frozen=True)
class Script:
    source: str
    digest: str
    parameters: tuple[str, ...]
    is_replicated: bool  # Its caller waits until the replicas hold its writes.

    @staticmethod
    @cache
    def load(
        folder: Path, name: str, needs_memory: bool = False, is_replicated: bool = False
    ) -> "Script":
        """NAME.lua, after the folder's prelude.lua."""
        parts = (_RULES.read_text(), _read(folder, "prelude"), _read(folder, name))
        source = "\n".join([_first_line(needs_memory), *parts])
        parameters: list[str] = []

        def declare(parameter: str) -> str:
            name, _, kind = parameter.partition(":")
            parameters.append(name)
            return _DECLARATIONS[kind].format(name=name, at=len(parameters))

        source = _TAKES.sub(lambda line: " ".join(map(declare, line[1].split(", "))), source)
        source = _RETURN_IF.sub(r"do local reply = \1 if reply then return reply end end", source)
        digest = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
        return Script(source, digest, tuple(parameters), is_replicated)

    def arguments(self, named: Mapping[str, Any]) -> list[Argument]:
        if named.keys() != set(self.parameters):
            raise TypeError(f"a script that takes {self.parameters} was given {tuple(named)}")
        *values, last = (named[name] for name in self.parameters)
        values += last if isinstance(last, list) else [last]
        return [int(value) if isinstance(value, bool) else value for value in values]

    def run(
        self, execute: Callable[..., Any], keys: Sequence[str], arguments: Sequence[Argument]
    ) -> Any:
        declared: list[Argument] = [*keys]
        while True:
            try:
                reply = execute("EVALSHA", self.digest, len(declared), *declared, *arguments)
            except NoScriptError:
                reply = execute("EVAL", self.source, len(declared), *declared, *arguments)
            if not (isinstance(reply, list) and reply[:1] == [b"declare"]):
                return reply
            declared += reply[1]


def _read(folder: Path, name: str) -> str:
    return _INCLUDES.sub(lambda line: _read(folder, line[1]), (folder / f"{name}.lua").read_text())


def _first_line(needs_memory: bool) -> str:
    """With it, a full server or a replica refuses a script before it starts."""
    return "#!lua" if needs_memory else "#!lua flags=allow-oom"

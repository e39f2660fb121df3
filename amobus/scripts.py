"""The Lua scripts. lua/declaring.lua has the rules that every one of them keeps."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from redis.exceptions import NoScriptError

Argument = bytes | str | int

_FOLDER = Path(__file__).parent / "lua"
# Only new input is refused on a full server, so that jobs can still finish and be deleted.
_NEEDS_MEMORY = ("job/append",)
# If a failover undoes one of these, nobody may be left to do it again.
_REPLICATED = ("job/create", "job/append", "job/confirm", "job/fail", "job/delete")


@dataclass(frozen=True)
class Script:
    source: str
    digest: str
    is_replicated: bool

    @staticmethod
    @cache
    def load(name: str) -> Script:
        path = _FOLDER / f"{name}.lua"
        parts = (_FOLDER / "declaring.lua", path.with_name("prelude.lua"), path)
        source = "\n".join([_first_line(name), *(part.read_text() for part in parts)])
        digest = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
        return Script(source, digest, name in _REPLICATED)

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


def _first_line(name: str) -> str:
    """With it, a full server or a replica refuses a script before it starts."""
    return "#!lua" if name in _NEEDS_MEMORY else "#!lua flags=allow-oom"

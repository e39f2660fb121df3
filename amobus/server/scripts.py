"""Lua scripts. declaring.lua has the rules that every one of them keeps."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from redis.exceptions import NoScriptError

Argument = bytes | str | int

_RULES = Path(__file__).with_name("declaring.lua")


@dataclass(frozen=True)
class Script:
    source: str
    digest: str
    is_replicated: bool  # Its caller waits until the replicas hold its writes.

    @staticmethod
    @cache
    def load(
        folder: Path, name: str, needs_memory: bool = False, is_replicated: bool = False
    ) -> Script:
        """NAME.lua, after the folder's prelude.lua."""
        parts = (_RULES, folder / "prelude.lua", folder / f"{name}.lua")
        source = "\n".join([_first_line(needs_memory), *(part.read_text() for part in parts)])
        digest = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
        return Script(source, digest, is_replicated)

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


def _first_line(needs_memory: bool) -> str:
    """With it, a full server or a replica refuses a script before it starts."""
    return "#!lua" if needs_memory else "#!lua flags=allow-oom"

"""Users' text in output: as it was typed, but for what a terminal would obey or hide."""

import json
import re
from collections.abc import Callable

# Controls, line and paragraph separators, marks that reorder or vanish, and undecoded bytes.
# `str.isprintable` would also refuse the joiners in emoji and in Persian, and new characters.
_UNSAFE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u200b\u2028-\u202e\u2060\u2066-\u2069\ud800-\udfff\ufeff]"
)


def printable(text: str) -> str:
    """On one line."""
    return _escaped(text, lambda character: character.encode("unicode_escape").decode())


def as_word(label: str) -> str:
    """As given, or in JSON's quotes if it would not read back as one word."""
    if label.split() == [label] and not label.startswith('"') and not _UNSAFE.search(label):
        return label
    quoted = json.dumps(label, ensure_ascii=False)
    return _escaped(quoted, lambda character: f"\\u{ord(character):04x}")


def _escaped(text: str, escape: Callable[[str], str]) -> str:
    return _UNSAFE.sub(lambda found: escape(found[0]), text)


def as_share(share: float) -> str:
    """Rounded down, so that only the whole shows as 100%."""
    return f"{int(1000 * share) / 10:.1f}%"


def as_gap(cost: int | None, bound: int) -> str:
    if cost == bound:
        return f"cost {cost:,}, which is optimal"
    return f"{'no model yet' if cost is None else f'cost {cost:,}'}, lower bound {bound:,}"

"""Where to listen."""

import re
from dataclasses import dataclass

_PLACE = re.compile(r"(?:(?:\[(?P<bracketed>[^\]]+)\]|(?P<host>[^:\[\]]*)):)?(?P<port>[0-9]{1,5})")


@dataclass(frozen=True)
class Place:
    host: str
    port: int

    @staticmethod
    def parse(text: str) -> "Place":
        found = _PLACE.fullmatch(text)
        if not found or not 0 < int(found["port"]) < 2**16:
            raise ValueError(f"{text!r} is not [HOST:]PORT, as in 9464, 0.0.0.0:9464 or [::]:9464.")
        return Place(found["bracketed"] or found["host"] or "127.0.0.1", int(found["port"]))

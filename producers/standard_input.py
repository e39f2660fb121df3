"""Looking ahead in standard input. A Source starts with what was read here."""

import os
import select

_BYTES_PER_READ = 2**20

ahead = bytearray()


def read_ahead(seconds: float | None) -> bool | None:
    """True if more came, False at the end, and None if nothing came in time."""
    if not select.select([0], [], [], seconds)[0]:
        return None
    more = os.read(0, _BYTES_PER_READ)
    ahead.extend(more)
    return bool(more)


def has_data() -> bool:
    try:
        return bool(read_ahead(None))
    except OSError:
        return False

"""Looking ahead in standard input. A Source starts with what was read here."""

import contextlib
import os
import select

ahead = bytearray()


def has_data() -> bool:
    with contextlib.suppress(OSError):
        select.select([0], [], [])  # The pipe may have been left non-blocking.
        ahead.extend(os.read(0, 2**20))
    return bool(ahead)

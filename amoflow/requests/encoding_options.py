"""Checks a user's choices for re-encoding. It imports nothing that solving needs."""

from collections.abc import Collection

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE
from amobus.wire.keys import FOR_SIZE, FOR_SOLVING
from amobus.wire.messages import Request
from clusterer.detectors import DETECTORS
from encoder_worker.batching import ENCODING_NAMES

AIMS = ("solving", "size")


def make_cover_request(
    detector: str = "cover",
    encoding: str = "auto",
    min_clique: int | None = None,
    optimize: str = "solving",
) -> Request:
    """Groups are found only where nothing else was chosen."""
    check_choice("detector", detector, DETECTORS)
    check_choice("encoding", encoding, ENCODING_NAMES)
    check_choice("aim to optimize for", optimize, AIMS)
    if min_clique is not None and not 2 <= min_clique <= MAX_VARIABLE:
        raise InputError(f"the smallest clique to substitute is 2 or more, not {min_clique}")
    if (detector, encoding, min_clique) == ("cover", "auto", None):
        return Request(FOR_SIZE, FOR_SIZE) if optimize == "size" else Request(FOR_SOLVING)
    if optimize == "size":
        raise InputError("optimizing for size takes no other detector, encoding or smallest clique")
    return Request(detector, encoding, int(min_clique or 0))


def check_choice(what: str, given: str, choices: Collection[str]) -> None:
    if given not in choices:
        raise InputError(f"there is no {what} {given!r}; choose from {', '.join(choices)}")

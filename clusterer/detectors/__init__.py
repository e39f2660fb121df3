"""The detectors, by the names that users choose them with."""

from collections.abc import Callable
from functools import partial

from amobus.wire.keys import FOR_SIZE, FOR_SOLVING, WITH_GROUPS
from clusterer.covering.aims import GROUPS, SIZE, SOLVING
from clusterer.detectors.cover import CoverDetector
from clusterer.detectors.exact import ExactDetector
from clusterer.detectors.interface import Detector
from clusterer.detectors.relaxed import RelaxedDetector

DETECTORS: dict[str, Callable[[], Detector]] = {
    "cover": CoverDetector,
    "relaxed": RelaxedDetector,
    "exact": ExactDetector,
}

# With the `auto` encoding, a request for `cover` goes to one of the last three.
LANE_DETECTORS: dict[str, Callable[[], Detector]] = {
    **DETECTORS,
    WITH_GROUPS: partial(CoverDetector, GROUPS),
    FOR_SOLVING: partial(CoverDetector, SOLVING),
    FOR_SIZE: partial(CoverDetector, SIZE),
}

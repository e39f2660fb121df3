"""The detectors, by the names that users choose them with."""

from collections.abc import Callable

from clusterer.detectors.cover import CoverDetector
from clusterer.detectors.exact import ExactDetector
from clusterer.detectors.interface import Detector
from clusterer.detectors.relaxed import RelaxedDetector

DETECTORS: dict[str, Callable[[], Detector]] = {
    "cover": CoverDetector,
    "relaxed": RelaxedDetector,
    "exact": ExactDetector,
}

"""Some of our top-level packages have names that a user's own module may have too."""

import importlib.util
import sys
from pathlib import Path

_PACKAGES = ("amobus", "clusterer", "encoder_worker", "producers", "solver_worker")


def refuse_shadows() -> None:
    """Raises ImportError with the name of the file that Python would import in place of ours."""
    for package in _PACKAGES:
        ours = Path(__file__).parent.with_name(package) / "__init__.py"
        found = _location(package)
        if found and Path(found).resolve() != ours.resolve():
            problem = f"{found} hides amoflow's own package {package!r}: give it another name"
            raise ImportError(problem, name=package, path=found)


def _location(package: str) -> str | None:
    loaded = sys.modules.get(package)
    spec = loaded.__spec__ if loaded else importlib.util.find_spec(package)
    if spec is None:
        return None
    return spec.origin or next(iter(spec.submodule_search_locations or ()), None)

"""The ways to an answer. To add one, write a Strategy in a file of its own and list it here."""

from amobus.errors import InputError
from amobus.wire.messages import Request
from solver_worker.strategies.counting import Counting
from solver_worker.strategies.cube_and_conquer import CubeAndConquer
from solver_worker.strategies.encode import Encode, StrongEncode
from solver_worker.strategies.interface import Needs, Strategy
from solver_worker.strategies.local_search import LocalSearch
from solver_worker.strategies.plain import Baseline, Plain
from solver_worker.strategies.symmetry_breaking import SymmetryBreaking

PORTFOLIO = "portfolio"
# By the name of their task. The first is a race's primary, and the others get slots in this order.
STRATEGIES: dict[str, type[Strategy]] = {
    kind.task or kind.name: kind
    for kind in (
        Encode,
        Plain,
        Baseline,
        StrongEncode,
        Counting,
        LocalSearch,
        SymmetryBreaking,
        CubeAndConquer,
    )
}


def strategy_names() -> list[str]:
    """The portfolio, and each strategy that is more than a variant of another."""
    return [PORTFOLIO, *(name for name, kind in STRATEGIES.items() if kind.name == name)]


def primary_of(request: Request) -> Strategy:
    name = next(iter(STRATEGIES)) if request.strategy == PORTFOLIO else request.strategy
    primary = STRATEGIES[name](request)
    if request.proof and not primary.proves:
        raise InputError(f"{name} ({primary.solver}) gives no DRAT proof")
    return primary


def wanted_detector(request: Request) -> str:
    """The one that input for this request should be announced to, if any."""
    kind = STRATEGIES.get(request.strategy)
    return "" if kind and kind.needs is Needs.UNTOUCHED else request.detector

"""The ways to an answer. To add one, write a Strategy in a file of its own and list it here."""

from amobus.errors import InputError
from amobus.wire.messages import Request
from solver_worker.strategies.counting import Counting
from solver_worker.strategies.cube_and_conquer import CubeAndConquer
from solver_worker.strategies.encode import Encode, StrongEncode
from solver_worker.strategies.interface import Needs, Strategy
from solver_worker.strategies.local_search import LocalSearch
from solver_worker.strategies.optimisers import OPTIMISERS
from solver_worker.strategies.plain import Baseline, Plain
from solver_worker.strategies.sharing import Sharing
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
        Sharing,
        CubeAndConquer,
    )
}


def table_for(request: Request) -> dict[str, type[Strategy]]:
    return OPTIMISERS if request.minimises else STRATEGIES


def strategy_names(table: dict[str, type[Strategy]] = STRATEGIES) -> list[str]:
    """The portfolio, and each strategy that is more than a variant of another."""
    return [PORTFOLIO, *(name for name, kind in table.items() if kind.name == name)]


def all_strategy_names() -> list[str]:
    return list(dict.fromkeys([*strategy_names(), *strategy_names(OPTIMISERS)]))


def primary_of(request: Request) -> Strategy:
    table = table_for(request)
    name = next(iter(table)) if request.strategy == PORTFOLIO else request.strategy
    if name not in table:
        lack = "takes no soft clauses" if request.minimises else "only minimises"
        able = ", ".join(strategy_names(table))
        raise InputError(f"the strategy {name} {lack}; choose from {able}")
    primary = table[name](request)
    if request.proof and not primary.proves:
        raise InputError(f"{name} ({primary.solver}) gives no {request.proof_format.upper()} proof")
    return primary


def wanted_detector(request: Request) -> str:
    """The one that input for this request should be announced to, if any."""
    kind = table_for(request).get(request.strategy)
    return "" if kind and kind.needs is Needs.UNTOUCHED else request.detector

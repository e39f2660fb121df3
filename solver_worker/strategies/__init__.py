"""The ways to an answer. To add one, write a Strategy in a file of its own and list it here."""

from collections.abc import Iterator

from amobus.errors import InputError
from amobus.wire.keys import PRIMARY
from amobus.wire.messages import Request
from solver_worker.solvers.table import SOLVERS
from solver_worker.strategies.cdcl import Baseline, Encode, Plain, Sharing, StrongEncode
from solver_worker.strategies.circuit import Circuit
from solver_worker.strategies.counting import Counting
from solver_worker.strategies.cube_and_conquer import CubeAndConquer
from solver_worker.strategies.goals import Goals
from solver_worker.strategies.interface import Needs, Strategy
from solver_worker.strategies.local_search import LocalSearch
from solver_worker.strategies.optimisers import OPTIMISERS
from solver_worker.strategies.symmetry_breaking import SymmetryBreaking

PORTFOLIO = "portfolio"
# By the name of their task. The first is a race's primary, and the others get slots in this order.
STRATEGIES: dict[str, type[Strategy]] = {
    kind.task or kind.name: kind
    for kind in (
        Encode,
        Plain,
        Baseline,
        Goals,
        StrongEncode,
        LocalSearch,
        Circuit,
        Counting,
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


def racing(request: Request) -> dict[str, Strategy]:
    """By the name of their task, the most useful first. The first is called PRIMARY."""
    entries = {PRIMARY: primary_of(request)}
    for name, kind in table_for(request).items() if request.strategy == PORTFOLIO else ():
        other = kind(request)
        is_able = other.races and (other.proves or not request.proof)
        if is_able and all(other.identity != known.identity for known in entries.values()):
            entries[name] = other
    return entries


def copy_tasks(most: dict[str, int]) -> Iterator[str]:
    """Such as "split#2". The strategies take turns, each up to its most."""
    numbers = range(max(most.values()))
    return (f"{name}#{number}" for number in numbers for name in most if number < most[name])


def is_copy(task: str) -> bool:
    return "#" in task


def strategy_of(request: Request, task: str) -> Strategy:
    is_known = request.strategy in all_strategy_names() and request.solver in SOLVERS
    name = task.partition("#")[0]
    for own, strategy in racing(request).items() if is_known else ():
        if (strategy.multiplies and strategy.name == name) if is_copy(task) else own == task:
            return strategy
    raise InputError(f"a worker cannot run {request.strategy!r} with {request.solver!r}")


def wanted_detector(request: Request) -> str:
    """The one that input for this request should be announced to, if any."""
    kind = table_for(request).get(request.strategy)
    return "" if kind and kind.needs is Needs.UNTOUCHED else request.detector

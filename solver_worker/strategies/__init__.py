"""The ways to an answer. To add one, write an Strategy in a file of its own and list it here."""

from solver_worker.strategies.baseline import Baseline
from solver_worker.strategies.counting import Counting
from solver_worker.strategies.cube_and_conquer import CubeAndConquer
from solver_worker.strategies.encode import Encode
from solver_worker.strategies.interface import Strategy
from solver_worker.strategies.local_search import LocalSearch
from solver_worker.strategies.plain import Plain
from solver_worker.strategies.symmetry_breaking import SymmetryBreaking

# The first is_primary a race, and the others get spare slots in this order.
STRATEGIES: dict[str, type[Strategy]] = {
    "encode": Encode,
    "plain": Plain,
    "floor": Baseline,
    "count": Counting,
    "search": LocalSearch,
    "narrow": SymmetryBreaking,
    "split": CubeAndConquer,
}
PORTFOLIO = "portfolio"


def strategy_names() -> list[str]:
    """The race, and each strategy that is more than a variant of another's strategy."""
    return [PORTFOLIO, *(name for name, kind in STRATEGIES.items() if kind.name == name)]

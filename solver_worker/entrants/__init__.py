"""The ways to an answer. To add one, write an Entrant in a file of its own and list it here."""

from solver_worker.entrants.count import Count
from solver_worker.entrants.encode import Encode
from solver_worker.entrants.floor import Floor
from solver_worker.entrants.interface import Entrant
from solver_worker.entrants.narrow import Narrow
from solver_worker.entrants.plain import Plain
from solver_worker.entrants.search import Search
from solver_worker.entrants.split import Split

# The first leads a race, and the others get spare slots in this order.
ENTRANTS: dict[str, type[Entrant]] = {
    "encode": Encode,
    "plain": Plain,
    "floor": Floor,
    "count": Count,
    "search": Search,
    "narrow": Narrow,
    "split": Split,
}
PORTFOLIO = "portfolio"


def strategies() -> list[str]:
    """The race, and each entrant that is more than a variant of another's strategy."""
    return [PORTFOLIO, *(name for name, kind in ENTRANTS.items() if kind.strategy == name)]

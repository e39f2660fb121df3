"""Checks a user's choices, and turns them into a request."""

from collections.abc import Collection

from amobus.errors import InputError
from amobus.formula.limits import MAX_VARIABLE, check_seed
from amobus.wire.keys import FOR_SIZE, FOR_SOLVING
from amobus.wire.messages import Request
from clusterer.detectors import DETECTORS
from encoder_worker.batching import ENCODING_NAMES
from solver_worker.entrants import PORTFOLIO, strategies
from solver_worker.race import lead_of
from solver_worker.solvers.catalogue import SOLVERS, solver_name

AIMS = ("solving", "size")


def make_request(
    detector: str = "cover",
    encoding: str = "auto",
    min_clique: int | None = None,
    strategy: str | None = None,
    solver: str = "glucose3",
    proof: bool = False,
    seed: int = 0,
    optimize: str = "solving",
) -> Request:
    if strategy is None:
        strategy = PORTFOLIO if encoding == "auto" else "encode"
    check_choice("detector", detector, DETECTORS)
    check_choice("encoding", encoding, ENCODING_NAMES)
    check_choice("strategy", strategy, strategies())
    solver = solver_name(solver)
    if min_clique is not None and not 2 <= min_clique <= MAX_VARIABLE:
        raise InputError(f"the smallest clique to substitute is 2 or more, not {min_clique}")
    if proof and not SOLVERS[solver].proofs:
        able = ", ".join(name for name, abilities in SOLVERS.items() if abilities.proofs)
        raise InputError(f"a proof needs one of these solvers: {able}")
    check_seed(seed)
    check_choice("aim to optimize for", optimize, AIMS)
    size = int(min_clique or 0)
    if (detector, encoding, size) == ("cover", "auto", 0):
        detector, encoding = (FOR_SIZE, FOR_SIZE) if optimize == "size" else (FOR_SOLVING, "auto")
    elif optimize == "size":
        raise InputError("optimizing for size chooses the detector, encoding and cliques itself")
    request = Request(detector, encoding, size, strategy, solver, proof=proof, seed=int(seed))
    lead_of(request)  # It may refuse.
    return request


def check_choice(what: str, given: str, choices: Collection[str]) -> None:
    if given not in choices:
        raise InputError(f"there is no {what} {given!r}; choose from {', '.join(choices)}")

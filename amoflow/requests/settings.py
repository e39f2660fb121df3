"""Checks a user's choices for solving, and turns them into a request."""

import dataclasses

from amobus.errors import InputError
from amobus.formula.limits import check_seed
from amobus.wire.messages import DRAT, Request
from amoflow.requests.encoding_options import check_choice, make_cover_request
from solver_worker.solvers.table import SOLVERS, backend_named
from solver_worker.strategies import PORTFOLIO, STRATEGIES, all_strategy_names, primary_of


def make_request(
    detector: str = "cover",
    encoding: str = "auto",
    min_clique: int | None = None,
    strategy: str | None = None,
    solver: str = "glucose3",
    proof: bool = False,
    seed: int = 0,
    proof_format: str = DRAT,
) -> Request:
    request = make_cover_request(detector, encoding, min_clique)
    if strategy is None:
        # With a chosen encoding the primary runs alone, or another strategy might never use it.
        strategy = PORTFOLIO if encoding == "auto" else next(iter(STRATEGIES))
    check_choice("strategy", strategy, all_strategy_names())
    solver = backend_named(solver).name
    if proof and not SOLVERS[solver].proofs:
        able = ", ".join(name for name, abilities in SOLVERS.items() if abilities.proofs)
        raise InputError(f"a proof needs one of these solvers: {able}")
    check_seed(seed)
    request = dataclasses.replace(
        request, strategy=strategy, solver=solver, proof=proof, seed=int(seed)
    )
    if proof:
        request = dataclasses.replace(request, proof_format=proof_format)
        primary_of(request)  # It may refuse.
    return request


def minimising(request: Request, minimises: bool) -> Request:
    request = dataclasses.replace(request, minimises=minimises)
    primary_of(request)  # It may refuse.
    return request

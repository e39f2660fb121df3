"""A strategy's process. It runs the strategy, checks its claim, and gives the race the answer."""

import contextlib
import importlib
import os
import socket
import time
from dataclasses import dataclass, replace
from pathlib import Path

from amobus.errors import AmoflowError, DamagedJob, InputError, JobError, LimitReached
from amobus.system import resources
from amobus.wire.messages import Answer, Input, ProofChunk, Request
from solver_worker.checking.claims import Checker, Claim
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.cores.finding import with_core
from solver_worker.processes.process import ProcessDied, forward_warnings
from solver_worker.processes.shared_memory import receive
from solver_worker.strategies import PORTFOLIO
from solver_worker.strategies.cdcl import MOST_IN_LOOSE_CORE
from solver_worker.strategies.context import Boost, Context, GivenFormula, RaceLine
from solver_worker.strategies.interface import Needs, Strategy

HAS_A_CLAIM = Boost(128)  # Its core, its check and its proof are all that the answer waits for.
_SEARCHES = (
    "rc2",
    "improving",
    "neighbourhoods",
    "local_search",
    "branch_and_cut",
    "independent_sets",
)
_LATE_IMPORTS = ("numpy.random", "highspy", *(f"solver_worker.optimising.{s}" for s in _SEARCHES))
_PASSED_ON = (WrongAnswer, InputError, LimitReached, DamagedJob, AmoflowError)


class Crashed(ProcessDied):
    """A strategy has a bug."""


@dataclass(frozen=True)
class Assignment:
    task: str
    strategy: Strategy
    request: Request
    batches: list[Input]  # Those that the process does not have yet.
    has_room: bool
    last_death: str  # Of a process that has kept crashing.


def preload() -> None:
    """For a parent of many races. Otherwise each strategy imports what only it needs."""
    for module in _LATE_IMPORTS:
        importlib.import_module(module)


def serve(channel: socket.socket) -> None:
    forward_warnings((race := RaceLine(channel)).warn)
    while True:
        _serve_formula(race, receive(channel))
        _show_as("amoflow")


def _show_as(name: str) -> None:
    """On Linux, `top` then shows which strategy is at work."""
    with contextlib.suppress(OSError):
        Path("/proc/self/comm").write_text(name)


def _serve_formula(race: RaceLine, given: Assignment) -> None:
    """The reply to an answer is the next assignment, if the strategy is kept warm."""
    strategy, checker = given.strategy, Checker(original := Original())
    _show_as(f"amo:{given.task}")
    if given.last_death:  # Direct calls are the likeliest cause.
        os.environ["AMOFLOW_DIRECT_CALLS"] = "0"
        race.warn(f"Kissat and CaDiCaL are reached by PySAT's slower calls: {given.last_death}")
    while given:
        try:
            for batch in given.batches:
                original.add(batch)
            # In a race, one cover serves all.
            encodes = strategy.needs is Needs.ENCODED_COVER or given.request.strategy == PORTFOLIO
            formula = GivenFormula(race, original, given.request, encodes, given.has_room)
            context = Context(given.task, given.request, formula, race, checker)
            given = race.finish(_attempt(strategy, context))
        except Exception as error:
            race.fail(_fit_to_send(error))


def _attempt(strategy: Strategy, context: Context) -> Answer:
    request, formula, started = context.asked, context.formula, time.monotonic()
    original, given = formula.original, formula.statistics
    if request.proof and (len(original.declared) or len(request.assumptions)):
        raise InputError("a proof needs plain clauses: no groups, no bounds and no assumptions")
    if len(request.assumptions) and not strategy.assumes:
        formula.condition()
    claim = strategy.run(context)
    claim = replace(claim, solver_seconds=claim.solver_seconds or time.monotonic() - started)
    if claim.status != "UNKNOWN":
        context.race.boost(HAS_A_CLAIM)
    if needs_core := formula.is_conditioned and claim.status == "UNSAT":
        claim = with_core(claim, original, request.assumptions, formula.has_room)
        is_loose = claim.harmless is not None and len(claim.core) > MOST_IN_LOOSE_CORE
        if is_loose and request.strategy == PORTFOLIO:
            context.rest(time.monotonic() - started)  # Another may find a smaller core meanwhile.
    answer = replace(
        context.checker.answer(claim, request, formula.original),
        proof_chunks=_send_proof(context.race, claim),
        strategy=strategy.name,
        solver=strategy.solver,
        encoding=strategy.encoding if strategy.needs is Needs.ENCODED_COVER else "",
        solver_seconds=claim.solver_seconds,
        statistics=replace(
            formula.statistics,
            variables=given.variables,
            mutexes=given.mutexes,
            clauses_before=given.clauses_before,
            assemble_seconds=claim.assemble_seconds,
        ),
    )
    if needs_core and request.strategy == PORTFOLIO:
        context.race.remember(answer)
    return answer


def _send_proof(race: RaceLine, claim: Claim) -> int:
    chunks = 0
    for chunks, text in enumerate(claim.proof or (), 1):
        race.emit(ProofChunk(chunks - 1, text))
    return chunks


def _fit_to_send(error: Exception) -> Exception:
    if isinstance(error, MemoryError) or resources.is_at_memory_ulimit(error):
        return LimitReached(f"the solver {resources.out_of_memory()}")
    if kind := next((kind for kind in _PASSED_ON if isinstance(error, kind)), None):
        return (JobError if kind is AmoflowError else kind)(str(error))
    return Crashed(f"a strategy crashed: {type(error).__name__}: {error}")

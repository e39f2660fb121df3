"""A core for a claim that had the assumptions as facts."""

import dataclasses

from amobus.formula.rows import Ints, distinct
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.cores.certificates import traced_core
from solver_worker.cores.components import connected_core

_CORE_TRIMMING = 0.2  # Seconds for trying a count without each of its assumptions.
_COMPONENT_SEARCH = 1.0  # For models of what a conflict leaves out, on top of the time it took.


def with_core(claim: Claim, original: Original, assumptions: Ints, has_room: bool) -> Claim:
    if claim.certificate and not claim.strengthening:
        evidence = (claim.certificate, claim.encodings, _CORE_TRIMMING)
        if not (traced := has_room and traced_core(original, assumptions, *evidence)):
            return dataclasses.replace(claim, core=distinct(assumptions))
        return dataclasses.replace(claim, core=distinct(traced[0]), certificate=traced[1])
    seconds = _COMPONENT_SEARCH + claim.solver_seconds
    core, harmless = connected_core(original, assumptions, seconds)
    return dataclasses.replace(claim, core=distinct(core), harmless=harmless)

"""The call that a solver process answers: a core for a claim that had the assumptions as facts."""

import dataclasses

from amobus.formula.rows import Ints, distinct
from solver_worker import tuning
from solver_worker.checking.claims import Claim
from solver_worker.checking.original import Original
from solver_worker.cores.certificates import traced_core
from solver_worker.cores.components import connected_core


def with_core(claim: Claim, original: Original, assumptions: Ints, has_room: bool) -> Claim:
    if claim.certificate and not claim.strengthening:
        evidence = (claim.certificate, claim.encodings, tuning.CORE_TRIMMING)
        if not (traced := has_room and traced_core(original, assumptions, *evidence)):
            return dataclasses.replace(claim, core=distinct(assumptions))
        return dataclasses.replace(claim, core=distinct(traced[0]), certificate=traced[1])
    seconds = tuning.COMPONENT_SEARCH + claim.solver_seconds
    core, harmless = connected_core(original, assumptions, seconds)
    return dataclasses.replace(claim, core=distinct(core), harmless=harmless)

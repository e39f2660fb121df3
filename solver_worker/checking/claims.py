"""What an entrant says, and the one way from there to an answer."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from amobus.formula.rows import Ints, ints
from amobus.wire.messages import Answer, Certificate, Request
from solver_worker.checking.certificates import check_certificate
from solver_worker.checking.models import ModelChecker
from solver_worker.checking.narrowing import Narrowing, check_narrowing
from solver_worker.checking.original import Original, WrongAnswer


@dataclass(frozen=True, eq=False)
class Claim:
    """In the input's variable numbers."""

    status: str = "UNKNOWN"
    true_variables: Ints = field(default_factory=ints)  # If SAT. All others are false.
    core: Ints = field(default_factory=ints)
    certificate: Certificate | None = None
    narrowing: Narrowing | None = None  # If the verdict is about the input with this added.
    proof: Iterable[bytes] | None = None  # DRAT text, if it was asked for.
    solver_seconds: float = 0.0
    assemble_seconds: float = 0.0


class Checker:
    def __init__(self, original: Original) -> None:
        self._original, self._models = original, ModelChecker(original)

    def answer(self, claim: Claim, request: Request) -> Answer:
        """Raises WrongAnswer. A solver's bare UNSAT can be checked only outside, by its proof."""
        if claim.status == "SAT":
            return Answer("SAT", self._models.checked(claim.true_variables, request.assumptions))
        if claim.status != "UNSAT":
            return Answer()
        if not np.isin(claim.core, request.assumptions).all():
            raise WrongAnswer("the core is not among the assumptions")
        if request.proof and claim.proof is None:
            raise WrongAnswer("the proof that was asked for is missing")
        if claim.narrowing:
            return self._narrowed_answer(claim, claim.narrowing, request)
        if claim.certificate:
            check_certificate(self._original, claim.certificate, claim.core)
        return Answer("UNSAT", core=claim.core, certificate=claim.certificate)

    def _narrowed_answer(self, claim: Claim, narrowing: Narrowing, request: Request) -> Answer:
        """With no certificate, since that would not hold for the input as it is."""
        if len(request.assumptions) or request.proof:
            raise WrongAnswer("a narrowed formula gives neither a core nor a proof")
        check_narrowing(self._original, narrowing)
        if claim.certificate:
            check_certificate(narrowing.applied_to(self._original), claim.certificate, claim.core)
        return Answer("UNSAT")

"""What a strategy says, and the one way from there to an answer."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from amobus.formula.rows import Ints, Rows, ints
from amobus.wire.messages import SR, Answer, Certificate, Incumbent, Request
from solver_worker.checking.certificates import check_certificate
from solver_worker.checking.cores import check_core, check_cubes
from solver_worker.checking.models import ModelChecker
from solver_worker.checking.original import Original, WrongAnswer
from solver_worker.checking.rewriting import Rewriting, checked_rewriting
from solver_worker.checking.strengthening import Strengthening, check_strengthening


@dataclass(frozen=True, eq=False)
class Claim:
    """In the input's variable numbers."""

    status: str = "UNKNOWN"
    true_variables: Ints = field(default_factory=ints)  # If SAT. All others are false.
    lower_bound: int | None = None  # If SAT means that no model is cheaper.
    core: Ints = field(default_factory=ints)
    certificate: Certificate | None = None
    encodings: Sequence[Rows] = ()  # The clauses that each of its bounds follows from.
    rewritings: Sequence[Rewriting] = ()  # If the verdict is about the input after these steps,
    strengthening: Strengthening | None = None  # and with this added.
    cubes: Rows | None = None  # If it rests on each of these having been refuted.
    # If the verdict needed all the assumptions as facts: what shows the core to be enough.
    harmless: Ints | None = None
    proof: Iterable[bytes] | None = None  # Text, if it was asked for.
    solver_seconds: float = 0.0
    assemble_seconds: float = 0.0

    def after(self, steps: Iterable[bytes]) -> "Claim":
        """With these before its proof, if it has one."""
        if not self.proof:
            return self
        rest = iter(self.proof)
        first = next(rest)  # It fails now if it is not whole, before a part wins the race.
        return replace(self, proof=itertools.chain(steps, [first], rest))


class Checker:
    def __init__(self, original: Original) -> None:
        self._original, self._models = original, ModelChecker(original)

    def incumbent(self, true_variables: Ints, request: Request, strategy: str) -> Incumbent:
        """Raises WrongAnswer. No strategy is asked what its model costs."""
        model = self._models.checked(true_variables, request.assumptions)
        return Incumbent(self._models.cost(model), model, strategy)

    def answer(self, claim: Claim, request: Request, conditioned: Original | None = None) -> Answer:
        """Raises WrongAnswer. A solver's bare UNSAT can be checked only outside, by its proof.

        `conditioned` is the input under the assumptions, if the strategy was given that.
        """
        if claim.status == "SAT":
            model = self._models.checked(claim.true_variables, request.assumptions)
            optimum = self._models.cost(model) if request.minimises else None
            if optimum != claim.lower_bound:
                raise WrongAnswer("the model does not cost what the lower bound is")
            return Answer("SAT", model, optimum=optimum)
        if claim.status != "UNSAT":
            return Answer()
        if not np.isin(claim.core, request.assumptions).all():
            raise WrongAnswer("the core is not among the assumptions")
        if request.proof and claim.proof is None:
            raise WrongAnswer("the proof that was asked for is missing")
        if claim.harmless is not None:
            check_core(self._original, request.assumptions, claim.core, claim.harmless)
        is_changed = claim.rewritings or claim.strengthening
        if is_changed and len(request.assumptions) and claim.harmless is None:
            raise WrongAnswer("a strengthened formula gives no core")
        formula = conditioned or self._original
        for step in claim.rewritings:
            formula = checked_rewriting(step, formula)
        if claim.strengthening:
            if request.proof and (request.proof_format != SR or claim.strengthening.counts):
                raise WrongAnswer("the proof cannot show what was added to the formula")
            check_strengthening(claim.strengthening, formula, claim.certificate)
            # The certificate would not hold for the input as it is.
            return Answer("UNSAT", core=claim.core)
        if claim.cubes is not None:
            check_cubes(claim.cubes, claim.core)
        if claim.certificate:
            check_certificate(self._original, claim.certificate, claim.core, claim.encodings)
        return Answer("UNSAT", core=claim.core, certificate=claim.certificate)

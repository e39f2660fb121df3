"""DRAT proofs that hold for a Solver's formula as it is now."""

import re
from typing import NamedTuple

from amobus.system.temporary import flush_proof
from amoflow.calls.engine import Engine


class Refutation(NamedTuple):
    """From the pipeline. The proof's own variables follow those that the formula then had."""

    text: bytes
    variables: int

    def steps(self, variables_now: int) -> list[str]:
        text, shift = self.text.decode(), variables_now - self.variables

        def moved(number: re.Match[str]) -> str:
            return str(int(number[0]) + shift) if int(number[0]) > self.variables else number[0]

        return (re.sub(r"\d+", moved, text) if shift > 0 else text).splitlines()


def steps_so_far(engine: Engine, is_incremental: bool) -> list[str]:
    """Each follows from the clauses, whatever was assumed on the way."""
    solver = engine.ready()
    if getattr(solver, "prfp", None):
        flush_proof(solver)
    # Glucose writes the empty clause after any refutation, also one under assumptions.
    steps = [step for step in solver.get_proof() if step != "0"]
    if is_incremental and engine.backend.name.startswith("cadical"):
        # A later call brings back clauses that it had eliminated, and the proof does not say so.
        return [step for step in steps if not step.startswith("d")]
    return steps

"""DRAT proofs that hold for a Solver's formula as it is now."""

import re
from typing import Any, NamedTuple

from amobus.system.temporary import flush_proof


class Refutation(NamedTuple):
    """From the pipeline. The proof's own variables follow those that the formula then had."""

    text: bytes
    variables: int

    def steps(self, variables_now: int) -> list[str]:
        text, shift = self.text.decode(), variables_now - self.variables

        def moved(number: re.Match[str]) -> str:
            return str(int(number[0]) + shift) if int(number[0]) > self.variables else number[0]

        return (re.sub(r"\d+", moved, text) if shift > 0 else text).splitlines()


def steps_so_far(solver: Any) -> list[str]:
    """Of one of PySAT's solvers. Each follows from the clauses, whatever was assumed on the way."""
    if getattr(solver, "prfp", None):
        flush_proof(solver)
    # Glucose writes the empty clause after any refutation, also one under assumptions.
    return [step for step in solver.get_proof() if step != "0"]

"""DRAT proofs that hold for a Solver's formula as it is now."""

import re
from typing import NamedTuple


class Refutation(NamedTuple):
    """From the pipeline. The proof's own variables follow those that the formula then had."""

    text: bytes
    variables: int

    def steps(self, variables_now: int) -> list[str]:
        text, shift = self.text.decode(), variables_now - self.variables

        def moved(number: re.Match[str]) -> str:
            return str(int(number[0]) + shift) if int(number[0]) > self.variables else number[0]

        return (re.sub(r"\d+", moved, text) if shift > 0 else text).splitlines()

"""The counts in a header, and holding a file against them.

It is apart from the formats because the command's short way uses it too, and imports no NumPy.
"""

import re
from typing import NamedTuple


class Header(NamedTuple):
    line: int
    variables: int
    clauses: int

    @staticmethod
    def of(counts: list[str], line: int) -> "Header | None":
        """None unless the words are two counts."""
        is_valid = re.fullmatch(r"[0-9]{1,30} [0-9]{1,30}", " ".join(counts))
        return Header(line, int(counts[0]), int(counts[1])) if is_valid else None

    def fits(self, last_variable: int, clauses: int) -> bool:
        return clauses == self.clauses and last_variable <= self.variables

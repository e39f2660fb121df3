from amobus.formula.rows import Ints

BREAK: int

class Scanner:
    line: int
    clauses: int
    open_literals: int
    open_line: int
    breaks: int
    first_break_line: int
    empties: int
    empty_line: int
    empty_is_last: bool
    last_variable: int
    longest: int
    longest_line: int
    def scan(self, text: bytes, at: int) -> int: ...
    def take(self) -> memoryview: ...
    def take_open_literals(self) -> list[int]: ...

def split(tokens: Ints) -> tuple[Ints, Ints, Ints, Ints, int]: ...

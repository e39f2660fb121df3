from amobus.formula.rows import Ints

class Graph:
    edges: int
    staged: int
    def stage(self, mutexes: Ints) -> None: ...
    def rebuild(self) -> None: ...

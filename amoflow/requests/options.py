"""What a Solver asks of its backend."""

from typing import Any, NamedTuple

from amobus.errors import InputError
from amobus.formula.limits import check_seed


class Options(NamedTuple):
    redis: str | None = None
    job: str | None = None  # With no name, a job that only one solver in one process uses.
    shard: str | None = None
    detector: str = "cover"
    encoding: str = "auto"
    min_clique: int | None = None
    strategy: str | None = None
    solver: str = "glucose3"
    repeatable: bool = False
    seed: int = 0
    cores: int | None = None
    creates: bool = True
    job_id: str = ""  # For a copy, which must not take a later job of that name for its own.

    @property
    def choices(self) -> dict[str, Any]:
        """The arguments of `make_request`."""
        names = ("detector", "encoding", "min_clique", "strategy", "solver", "seed")
        return {name: getattr(self, name) for name in names}

    @property
    def demand_backend(self) -> bool:
        return bool(self.redis) or self.strategy is not None or self.encoding != "auto"

    def check(self, proves: bool) -> None:
        """The defaults are known to be right, which saves importing the strategies."""
        if self == DEFAULTS:
            return
        if self.repeatable and self.demand_backend:
            raise InputError("a repeatable solver takes no redis, strategy or encoding")
        if self.job is not None and not self.redis:
            raise InputError("a named job needs a shared server: pass redis=URL as well")
        if not self.creates and self.job is None:
            raise InputError("create=False needs the name of a job: pass job=NAME as well")
        if self.cores is not None and not (hasattr(self.cores, "__index__") and self.cores >= 1):
            raise InputError(f"cores is a whole number from 1 on, and {self.cores!r} is not")
        check_seed(self.seed)
        if self._replace(repeatable=False, seed=0, cores=None) != DEFAULTS:
            from amobus.wire.keys import shard_number
            from amoflow.requests.settings import make_request

            make_request(**self.choices, proof=proves)
            shard_number(self.shard)


DEFAULTS = Options()

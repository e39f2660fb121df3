"""The names of Redis keys, and of the logs and tasks that they are made from."""

import re
import zlib
from dataclasses import dataclass
from urllib.parse import quote, unquote

from amobus.errors import InputError, Superseded
from amobus.formula.limits import MAX_JOB_NAME_BYTES, SHARDS

PRIMARY = "primary"  # The task of a request that starts the others.
SUBMITTED = "submitted"  # The key of a job's submitted requests, and the task that moves them on.
STAGES = ("clusterer", "encoder", "solver")
# The detectors that find groups too. The second adds bands, and the third also names an encoding.
WITH_GROUPS, FOR_SOLVING, FOR_SIZE = "groups", "bands", "smallest"
JOB_PATTERN = "amoflow:{*}:job"


def job_prefix(name: str) -> str:
    """The start of every key of a job. Quoting keeps braces in a name out of the hash tag."""
    try:
        size = len(name.encode())
    except UnicodeEncodeError:
        raise InputError("a job name must be valid Unicode") from None
    if not 0 < size <= MAX_JOB_NAME_BYTES:
        raise InputError(f"a job name has 1 to {MAX_JOB_NAME_BYTES} bytes, and this has {size}")
    return "amoflow:{" + quote(name, safe="") + "}:"


def job_name(key: str) -> str:
    return unquote(key[key.index("{") + 1 : key.rindex("}")])


def stage_prefix(stage: str) -> str:
    # No job has this hash tag, since a "+" in a name is quoted.
    return "amoflow:{+}:" + stage + ":"


def shard_number(key: str | None) -> int:
    return 0 if key is None else 1 + zlib.crc32(key.encode(errors="replace")) % (SHARDS - 1)


def input_log(shard: int) -> str:
    return f"input:{shard}"


def request_hash(request: str) -> str:
    return f"request:{request}"


def result_log(request: str) -> str:
    return f"result:{request}"


@dataclass(frozen=True)
class Lane:
    """One shard as one detector sees it: the unit that a clusterer or an encoder owns."""

    shard: int
    detector: str

    def __str__(self) -> str:
        return f"{self.shard}:{self.detector}"

    @staticmethod
    def parse(task: str) -> "Lane":
        shard, _, detector = task.partition(":")
        if not (re.fullmatch("0|[1-9][0-9]*", shard) and detector.isalnum()):
            raise Superseded(f"the task {task!r} is not SHARD:DETECTOR")
        return Lane(int(shard), detector)

    @property
    def covers(self) -> str:
        return f"covers:{self}"

    def events(self, edition: str) -> str:
        return f"events:{self}:{edition}"

    def batches(self, edition: str, options: "EncodingOptions") -> str:
        return f"batches:{self}:{edition}:{options.encoding}:{options.min_clique}"


@dataclass(frozen=True)
class EncodingOptions:
    """Which cliques to substitute, and with what."""

    encoding: str = "auto"
    min_clique: int = 0

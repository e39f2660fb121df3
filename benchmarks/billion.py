"""Publishes many shards from NumPy arrays and encodes them, beside the same for one shard."""

import argparse
import itertools
import json
import logging
import os
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import amoflow
from amobus.formula.rows import Ints
from amobus.wire.keys import shard_number
from benchmarks.measure import hardware, measure, resident_bytes, table
from benchmarks.rigs.rig import AMOFLOW, Rig
from producers.generators import latin

_SAMPLE_SECONDS = 0.1


def shard_keys(count: int) -> list[str]:
    """No two of them fall into one shard."""
    keys: dict[int, str] = {}
    for key in map(str, itertools.count()):
        keys.setdefault(shard_number(key), key)
        if len(keys) == count:
            break
    return list(keys.values())


def publish_and_encode(url: str, mutexes: Ints, shards: int, output: Path) -> tuple[float, int]:
    """The seconds until all is published, and the clauses written."""
    started, variables = time.monotonic(), int(mutexes.max())
    for number, key in enumerate(shard_keys(shards)):
        with amoflow.Solver(redis=url, job="large", shard=key) as solver:
            solver.add_mutexes(mutexes + number * variables)
    published = time.monotonic() - started
    run = measure([*AMOFLOW, "encode", "--job", "large", "--redis", url, "-o", output, "--json"])
    if run.exit_code != 0:
        raise AssertionError(f"encode ended with {run.exit_code}")
    figures = json.loads(run.output)["statistics"]
    if figures["mutexes"] != shards * len(mutexes):
        raise AssertionError("mutexes were lost")
    return published, figures["clauses_after"]


def run(mutexes: Ints, shards: int) -> tuple[float, float, int, int]:
    """Seconds in all and for publishing, peak bytes in all processes, and clauses."""
    with Rig() as rig, tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as client:
        rig.start_workers(stages=["clusterer", "encoder"])
        output, peak, started = Path(folder, "output.cnf"), 0, time.monotonic()
        work = client.submit(publish_and_encode, rig.url, mutexes, shards, output)
        while not work.done():
            peak = max(peak, resident_bytes(os.getpid()))
            time.sleep(_SAMPLE_SECONDS)
        seconds, (published, clauses) = time.monotonic() - started, work.result()
        with output.open("rb") as file:
            lines = sum(block.count(b"\n") for block in iter(lambda: file.read(2**24), b""))
        if lines != 1 + clauses:
            raise AssertionError(f"{clauses} clauses came as {lines} lines")
    return seconds, published, peak, clauses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shards", type=int, default=100)
    parser.add_argument("--order", type=int, default=52, help="of each shard's Latin square")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    clauses = latin(arguments.order).clauses()
    mutexes = -clauses.select(clauses.sizes == 2).literals.reshape(-1, 2)
    del clauses
    one = statistics.median_low(run(mutexes, 1) for _ in range(3))
    rows = []
    for shards, figures in ((1, one), (arguments.shards, run(mutexes, arguments.shards))):
        (seconds, published, peak, after), count = figures, shards * len(mutexes)
        times = f"{published:.1f}", f"{seconds:.1f}", f"{seconds / count * 1e9:.0f}"
        rows.append([shards, f"{count:,}", f"{after:,}", *times, f"{peak / count:.1f}"])
    headings = ["shards", "mutexes", "clauses after", "publishing s", "wall s", "ns a mutex"]
    print(hardware(), table([*headings, "peak bytes a mutex"], rows), sep="\n\n")


if __name__ == "__main__":
    main()

"""A worker that has served many jobs holds none of them."""

import gc
import sys
import time

import numpy as np
import psutil
import pytest

import amoflow as api
from amobus.formula.rows import ints
from amobus.store.jobs import delete_job
from amobus.wire.messages import Request
from amoflow.clients.solve_request import ask
from benchmarks.rigs.rig import eventually
from clusterer.service import ClustererService
from encoder_worker.service import EncoderService
from solver_worker.portfolio.formula import Formula
from solver_worker.service.formulas import HeldJob
from solver_worker.service.worker import SolverService
from tests.support import hard_formula, pigeons, publish, working

VERTICES, COLOURS, EDGES = 500, 16, 26_000
FORMULA_BYTES = 8 * COLOURS * EDGES


@pytest.mark.skipif(sys.platform != "linux", reason="other systems give memory back later")
@pytest.mark.soak
def test_memory_and_descriptors_stay_level_over_many_jobs(rig):
    def serve(jobs):
        for _ in range(jobs):
            edges = chance.integers(0, VERTICES, (EDGES, 2))
            edges = edges[edges[:, 0] != edges[:, 1]]
            with api.Solver(values.tolist(), redis=rig.url) as solver:
                solver.add_mutexes(values[edges].transpose(0, 2, 1).reshape(-1, 2))
                solver.solve(timeout=0.3)

    def holds_no_formula():
        return not any("memfd" in region.path for region in worker.memory_maps())

    def pipes_and_files():
        """Connections to the server are kept for the next job, as many as were needed at once."""
        return worker.num_fds() - len(worker.net_connections("all"))

    rig.start_workers("--slots", "2", "--lease", "2")
    worker, chance = psutil.Process(rig.workers[-1][1].pid), np.random.default_rng(0)
    values = 1 + np.arange(VERTICES * COLOURS).reshape(VERTICES, COLOURS)
    serve(3)
    eventually(holds_no_formula)
    memory, descriptors, sockets = worker.memory_info().rss, pipes_and_files(), worker.num_fds()
    serve(12)
    eventually(lambda: holds_no_formula() and pipes_and_files() <= descriptors)
    eventually(lambda: worker.num_fds() < sockets + 12)
    eventually(lambda: worker.memory_info().rss < memory + 8 * FORMULA_BYTES)


@pytest.mark.parametrize(
    ("clauses", "asked"),
    [
        (pigeons(9), Request(keep_warm=True, assumptions=ints([1]))),
        (hard_formula(), Request()),
        (hard_formula(), Request(strategy="split")),
    ],
    ids=["answered", "given up", "split"],
)
def test_a_deleted_job_is_freed_without_the_collector(rig, clauses, asked):
    def formulas():
        return {id(item) for item in gc.get_objects() if type(item) in (HeldJob, Formula)} - before

    gc.collect()
    before = set()
    before = formulas()
    with working(rig.bus, ClustererService(), EncoderService(), SolverService(3), lease_seconds=2):
        gc.disable()
        try:
            ask(publish(rig.bus, "job", clauses), asked, time.monotonic() + 0.7)
            delete_job(rig.bus, "job")
            eventually(lambda: not formulas(), 20)
        finally:
            gc.enable()

"""Minimising from the command line and from Python."""

import contextlib
import json
import math
import os
import pickle
import pty
import re
import signal
from fractions import Fraction
from random import Random

import psutil
import pytest
from pysat.formula import WCNF, WCNFPlus

import amoflow as api
from amobus.formula.limits import MAX_WEIGHT
from benchmarks.rigs.rig import eventually
from tests.optimisation.problems import Weighted, random_graph, random_problem
from tests.support import amoflow, hard_formula, running

pytestmark = pytest.mark.usefixtures("forked_helpers")

TOO_HARD = random_graph(Random(0), 400, 0.05)


def model_of(line):
    return [v if bit == "1" else -v for v, bit in enumerate(line.removeprefix("v ").strip(), 1)]


def filled(solver, problem):
    solver.append_formula([*problem.hard, *problem.bounds])
    for clause, weight in problem.soft:
        solver.add_soft(clause, weight)
    return solver


class TestCommand:
    @pytest.mark.parametrize("header", ["", f"p wcnf 3 7 {2**70}\n"])
    def test_costs_are_exact_past_64_bits(self, header, service):
        soft = [([1], MAX_WEIGHT), ([2], MAX_WEIGHT - 1), ([3], MAX_WEIGHT - 1), ([], 5)]
        text = Weighted([[-1, -2], [-1, -3], [-2, -3]], soft).text()
        text = header + (text.replace("h", str(2**70)) if header else text)
        done = amoflow("-", "--quiet", stdin=text, redis=service.url)
        cost = 2 * MAX_WEIGHT + 3
        ending = [f"o {cost}", f"c bound {cost}", "s OPTIMUM FOUND", "v 100"]
        assert (done.returncode, done.stdout.splitlines()[-4:]) == (30, ending)

    def test_hard_clauses_that_fail_are_unsatisfiable(self, service):
        done = amoflow("-", "--json", stdin="h 1 0\nh -1 0\n3 2 0\n", redis=service.url)
        report = json.loads(done.stdout)
        assert done.returncode == 20
        assert (report["cost"], report["bound"], report["optimal"]) == (None, None, False)

    def test_a_time_out_with_no_model_is_unknown(self, service):
        text = Weighted(hard_formula(), [([1], 1)]).text()
        done = amoflow("-", "--timeout", 0.3, "--quiet", stdin=text, redis=service.url)
        assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "s UNKNOWN")

    @pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
    def test_a_signal_prints_the_best_model_and_the_bound(self, number, tmp_path):
        (file := tmp_path / "graph.wcnf").write_text(TOO_HARD.text())
        with running(file, process_group=0) as process:
            lines = [process.stdout.readline()]  # The first model may stay the best.
            os.killpg(process.pid, number)
            *lines, bound, verdict, values = [*lines, *process.stdout]
            assert (process.wait(), verdict) == (10, "s SATISFIABLE\n")
        costs = [int(line[2:]) for line in lines if line.startswith("o ")]
        assert costs == sorted(set(costs), reverse=True)
        assert int(bound.removeprefix("c bound")) < costs[-1] == TOO_HARD.cost(model_of(values))

    @pytest.mark.parametrize("is_told_too", [True, False])
    def test_the_best_model_outlives_every_other_process(self, tmp_path, is_told_too):
        (file := tmp_path / "graph.wcnf").write_text(TOO_HARD.text())
        with running(file) as process:
            lines = [process.stdout.readline()]
            for descendant in (descendants := psutil.Process(process.pid).children(recursive=True)):
                with contextlib.suppress(psutil.NoSuchProcess):
                    descendant.terminate()
            if not is_told_too:  # It starts them again.
                eventually(lambda: {*psutil.Process(process.pid).children()} - {*descendants})
            process.terminate()
            *lines, verdict, values = [*lines, *process.stdout]
            assert (process.wait(), verdict) == (10, "s SATISFIABLE\n")
        assert f"o {TOO_HARD.cost(model_of(values))}\n" in lines

    def test_the_model_is_printed_while_a_server_hangs(self, rig, tmp_path):
        (file := tmp_path / "graph.wcnf").write_text(TOO_HARD.text())
        rig.start_workers()
        with running(file, "--redis", rig.url) as process:
            process.stdout.readline()
            rig.server.process.send_signal(signal.SIGSTOP)
            process.terminate()
            assert next(line for line in process.stdout if line[0] == "v")
            assert process.poll() is None  # It has yet to clean up.
            rig.server.process.send_signal(signal.SIGCONT)
            assert process.wait() == 10
        assert rig.job_keys() == []

    @pytest.mark.parametrize(("name", "code"), [("x.wcnf", 0), ("x.cnf", 128 + signal.SIGTERM)])
    @pytest.mark.parametrize("is_importing", [True, False])
    def test_a_signal_before_the_first_line_is_read(self, tmp_path, name, code, is_importing):
        os.mkfifo(pipe := tmp_path / name)
        # One that is held back from the start arrives as soon as the command takes signals.
        hold = lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])  # noqa: E731
        with (
            running(pipe, preexec_fn=hold) as process,
            contextlib.nullcontext() if is_importing else pipe.open("w"),
        ):
            process.terminate()
            assert process.wait() == code
            assert code or process.stdout.read().endswith("s UNKNOWN\n")

    def test_a_terminal_shows_the_gap_and_keeps_each_cost_on_a_line_of_its_own(self, tmp_path):
        (file := tmp_path / "graph.wcnf").write_text(TOO_HARD.text())
        screen, terminal = pty.openpty()
        shown, settings = b"", {**os.environ, "TERM": "xterm"}
        with running(file, stdout=terminal, stderr=terminal, env=settings) as process:
            os.close(terminal)
            while not re.search(rb"cost [\d,]+, lower bound [1-9]", shown):
                shown += os.read(screen, 4096)
            process.terminate()
            with contextlib.suppress(OSError):
                while os.read(screen, 4096):
                    pass
        os.close(screen)
        assert set(re.findall(rb"(.{0,4})o \d+\r\n", shown)) == {b"\x1b[2K"}

    @pytest.mark.parametrize(
        ("words", "text", "complaint"),
        [
            (["--strategy", "split"], "h 1 0\n", "split takes no soft clauses"),
            (["--strategy", "branch"], "p cnf 1 1\n1 0\n", "branch only minimises"),
            (["--proof", "proof"], "h 1 0\n", "--proof needs plain DIMACS"),
        ],
    )
    def test_what_does_not_apply_is_refused(self, words, text, complaint, tmp_path):
        done = amoflow("solve", "-", *words, stdin=text, cwd=tmp_path)
        assert (done.returncode, complaint in done.stderr) == (1, True)


class TestSolver:
    @pytest.mark.parametrize("kind", [WCNF, WCNFPlus])
    def test_it_takes_pysats_weighted_formulas_and_whole_weights_of_any_type(self, service, kind):
        bids = kind()
        bids.append([-1, -2])
        for bid, weight in enumerate([7, 4.0, Fraction(2)], 1):
            bids.append([bid], weight=weight)
        if kind is WCNFPlus:
            bids.append([[1, 3], 1], is_atmost=True)
        cost = 4 if kind is WCNF else 6
        with api.Solver(bids, redis=service.url) as solver:
            assert solver.minimize().cost == cost
            solver.append_formula(bids)
            assert solver.minimize().cost == 2 * cost
        with pytest.raises(api.InputError, match="keeps no soft clauses"):
            api.reencode(bids)

    def test_it_minimises_again_as_the_formula_grows_and_under_assumptions(self, service):
        for seed in range(3):
            chance, problem = Random(seed), Weighted([], [], [])
            with api.Solver(redis=service.url) as solver:
                for _ in range(4):
                    more = random_problem(chance)
                    filled(solver, more := more._replace(hard=more.hard[::4]))
                    problem = Weighted(*(a + b for a, b in zip(problem, more, strict=True)))
                    assumptions, seen = chance.choice([[], [], [1, -2], [3]]), []
                    best = solver.minimize(assumptions, on_improvement=seen.append)
                    if (optimum := problem.optimum(assumptions)) is None:
                        assert best is None
                        assert problem.optimum(solver.get_core() or []) is None
                        continue
                    assert (best.cost, best.bound, best.optimal) == (optimum, optimum, True)
                    assert best.model == solver.get_model() == seen[-1].model
                    costs = [problem.cost(found.model) for found in seen]
                    assert costs == sorted({found.cost for found in seen}, reverse=True)

    def test_solve_ignores_soft_clauses_and_a_copy_keeps_them(self):
        far = 2**30
        with api.Solver([[1, far], [-1]]) as solver:
            solver.add_soft([-far], weight=3)
            solver.add_soft([7])
            assert solver.solve([-7])
            with pickle.loads(pickle.dumps(solver)) as copy:
                assert copy.minimize(
                    on_improvement=lambda found: found.model.clear()
                ) == api.Solution(3, 3, [-1, 7, far])

    def test_a_named_job_counts_what_a_fork_sends_again_once(self, service, name):
        with api.Solver([[1]], redis=service.url, job=name) as solver:
            solver.add_soft([-1], 5)
            if not (child := os.fork()):
                solver.add_soft([-1], 2)
                solver.flush()
                os._exit(0)
            assert os.waitpid(child, 0)[1] == 0
            solver.add_soft([-1], 2)
            assert solver.minimize().cost == 9
            assert sum(clause.weight for clause in solver.private_copy()._store.soft) == 9

    def test_an_interrupt_or_a_time_out_gives_the_best_so_far(self, service):
        with filled(api.Solver(redis=service.url), TOO_HARD) as solver:
            assert solver.minimize(timeout=0) == api.Solution(None, 0, None)
            best = solver.minimize(on_improvement=lambda _: solver.interrupt())
            assert (best.cost, best.optimal) == (TOO_HARD.cost(best.model), False)
            solver.clear_interrupt()
            with pytest.raises(ZeroDivisionError):
                solver.minimize(on_improvement=lambda _: 1 / 0)
            with pytest.raises(api.AmoflowError, match="on_improvement added"):
                solver.minimize(on_improvement=lambda _: solver.add_clause([1]))
            assert solver.solve()

    @pytest.mark.parametrize(
        ("clause", "weight"),
        [([1], -1), ([1], 2**63), ([1], 1.5), ([1], math.nan), ([1], "1"), ([1, 0], 1)],
    )
    def test_a_bad_soft_clause_is_refused_and_changes_nothing(self, clause, weight):
        with api.Solver() as solver:
            with pytest.raises(api.InputError):
                solver.add_soft(clause, weight)
            assert solver.nof_vars() == 0

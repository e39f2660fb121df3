import re
import subprocess
import sys

import pytest

from tests.support import ROOT, dimacs, pigeons


def benchmark(name, *words):
    command = [sys.executable, "-m", f"benchmarks.{name}", *map(str, words)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.soak
def test_the_papers_experiments_run_and_resume(tmp_path):
    first = benchmark("paper", "--quick", "--out", tmp_path)
    assert first.returncode == 0, first.stderr
    assert "| mutex-net(256, 12, 0.205) | 21 | cover | random |" in first.stdout
    assert len(list(tmp_path.glob("*.png"))) == 2
    (results,) = tmp_path.glob("*.csv")
    lines = results.read_text().splitlines(keepends=True)
    results.write_text("".join(lines[:-2]))
    assert (
        f"2 of {len(lines) - 1} trials" in benchmark("paper", "--quick", "--out", tmp_path).stderr
    )
    assert results.read_text().startswith("".join(lines[:-2]))


@pytest.mark.soak
def test_the_corpus_benchmark_reports_and_stops_at_a_contradiction(tmp_path):
    (tmp_path / "a.cnf").write_text(dimacs(pigeons(3)))
    (tmp_path / "SOURCES.tsv").write_text("file\tanswer\na.cnf\tUNSAT\n")
    report = benchmark("corpus", "--corpus", tmp_path, "--out", tmp_path).stdout
    assert "| Kissat | 1 |" in report
    (winner,) = re.findall(r"^\| a.cnf .* (\w+) \|$", report, re.MULTILINE)
    assert re.findall(r"^\| (\w+) \| 1 \| 0 \| ", report.rpartition("files won")[2], re.M) == [
        winner
    ]
    assert (tmp_path / "cactus.png").exists()
    (tmp_path / "SOURCES.tsv").write_text("file\tanswer\na.cnf\tSAT\n")
    assert (
        "answered UNSAT on a.cnf"
        in benchmark("corpus", "--corpus", tmp_path, "--out", tmp_path).stderr
    )


def test_the_optimisation_benchmark_stops_at_an_optimum_that_is_not_the_listed_one(tmp_path):
    (tmp_path / "a.wcnf").write_text("h -1 -2 0\n3 1 0\n5 2 0\n")
    (tmp_path / "SOURCES.tsv").write_text("file\tbest\tproven\na.wcnf\t5\tyes\n")
    assert "a.wcnf contradict" in benchmark("optimisation", tmp_path).stderr

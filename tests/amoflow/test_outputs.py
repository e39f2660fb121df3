"""No output takes the place of an input or of another output."""

import os
import shlex
import subprocess

import pytest

from benchmarks.rigs.rig import AMOFLOW
from tests.support import FORKED_AMOFLOW, amoflow, clauses_in, dimacs, pigeons

FORMULA = dimacs(pigeons(7))


@pytest.fixture
def shell(service, tmp_path):
    (tmp_path / "in.cnf").write_text(FORMULA)
    (tmp_path / "soft").symlink_to("in.cnf")
    (tmp_path / "hard").hardlink_to(tmp_path / "in.cnf")
    (tmp_path / "here").symlink_to(".")
    (tmp_path / "dangling").symlink_to("out")
    return lambda words: subprocess.run(
        f"{shlex.join(AMOFLOW if '3>' in words else FORKED_AMOFLOW)} {words}",
        shell=True,
        cwd=tmp_path,
        env={**os.environ, "AMOFLOW_REDIS_URL": service.url},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize(
    "words",
    [
        "solve in.cnf --proof in.cnf",
        "solve soft --proof here/in.cnf",
        "solve in.cnf --proof hard",
        "solve in.cnf --proof missing/../in.cnf",
        "solve - --proof in.cnf < in.cnf",
        "solve in.cnf >> in.cnf",
        "solve in.cnf --proof out > out",
        "encode in.cnf --proof soft",
        "encode in.cnf -o /dev/stdout >> in.cnf",
        "encode in.cnf 1<> in.cnf",
        "encode in.cnf -o out --proof ./out",
        "encode in.cnf -o out --proof dangling",
        "encode in.cnf --proof /dev/stdout > out",
        "encode in.cnf -o out --json > out",
        "cliques in.cnf --plot soft",
        "cliques in.cnf --plot out > out",
    ],
)
def test_a_clash_is_wrong_usage_and_nothing_is_written(shell, tmp_path, words):
    done = shell(words)
    assert done.returncode == 2
    assert "is the same file as" in done.stderr
    assert (tmp_path / "in.cnf").read_text() == FORMULA
    assert not (tmp_path / "out").exists() or not (tmp_path / "out").read_text()


def test_encode_may_rewrite_its_input_and_keeps_its_mode(shell, tmp_path):
    path = tmp_path / "in.cnf"
    path.chmod(0o600)
    assert shell("encode in.cnf -o in.cnf").returncode == 0
    assert len(clauses_in(path.read_text(), strict=True)) < len(pigeons(7))
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("words", "end"),
    [
        ("encode in.cnf -q -o /dev/stderr 2>> log", " 0\n"),
        ("encode in.cnf -o /dev/fd/3 3>> log", " 0\n"),
        ("solve in.cnf -q --proof /dev/stdout >> log", "\n0\ns UNSATISFIABLE\n"),
    ],
)
def test_a_file_that_the_shell_opened_is_written_to_and_not_replaced(shell, tmp_path, words, end):
    (tmp_path / "log").write_text("earlier\n")
    shell(words)
    written = (tmp_path / "log").read_text()
    assert written.startswith("earlier\n")
    assert written.endswith(end)


def test_devices_may_be_shared(shell):
    assert shell("encode in.cnf -o /dev/null --json > /dev/null").returncode == 0


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("q.icnf", "p inccnf\n1 2 0\na -1 0\n"),
        ("g.col", "p edge 2 1\nn 1 5\ne 1 2\n"),
        ("g.csv", "source,target,weight\n1,2,5\n"),
    ],
)
def test_encode_does_not_replace_an_input_that_holds_more_than_it_writes(
    shell, tmp_path, name, text
):
    (tmp_path / name).write_text(text)
    done = shell(f"encode {name} -o here/{name}")
    assert (done.returncode, "would be lost" in done.stderr) == (2, True)
    assert (tmp_path / name).read_text() == text
    assert shell(f"encode {name} -o out").returncode == 0


@pytest.mark.parametrize(
    ("words", "code"),
    [("sat.cnf", 10), ("in.cnf --timeout 0", 0), ("missing.cnf", 1)],
)
def test_no_verdict_but_unsat_leaves_an_earlier_proof(shell, tmp_path, words, code):
    (tmp_path / "sat.cnf").write_text(dimacs([[1]]))
    (tmp_path / "out").write_text("0\n")
    assert shell(f"solve {words} --proof dangling").returncode == code
    assert (tmp_path / "out").exists() == (code == 1)


def test_an_easy_model_leaves_no_earlier_proof(tmp_path):
    (proof := tmp_path / "p.drat").write_text("0\n")
    assert amoflow("-", proof, stdin=dimacs([[1]])).returncode == 10
    assert not proof.exists()

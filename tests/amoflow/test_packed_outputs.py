"""An output holds what its name says."""

import bz2
import gzip
import lzma

import pytest

from amoflow.output.files import whole_file
from amoflow.requests.results import _start_over
from tests.support import amoflow, clauses_in, dimacs, pigeons, satisfiable, verifies

PACKINGS = {".gz": gzip, ".bz2": bz2, ".XZ": lzma, ".lzma": lzma}


@pytest.mark.parametrize("suffix", PACKINGS)
def test_a_packed_file_that_is_rewritten_in_place_stays_packed(tmp_path, suffix):
    path, proof, packing = tmp_path / f"f{suffix}", tmp_path / f"p{suffix}", PACKINGS[suffix]
    path.write_bytes(packing.compress(dimacs(pigeons(7)).encode()))
    assert amoflow("encode", path, "-o", path, "--proof", proof).returncode == 0
    clauses = clauses_in(packing.decompress(path.read_bytes()), strict=True)
    assert (len(clauses) < len(pigeons(7)), satisfiable(clauses)) == (True, False)
    assert packing.decompress(proof.read_bytes()).endswith(b" 0\n")


def test_a_packed_proof_verifies_and_may_be_replaced_but_a_packed_formula_may_not(tmp_path):
    (tmp_path / "f.gz").write_bytes(gzip.compress(dimacs(pigeons(4)).encode()))
    for words in ([], ["--strategy", "encode"]):
        assert amoflow("f.gz", "p.gz", *words, cwd=tmp_path).returncode == 20
        assert verifies(pigeons(4), gzip.decompress((tmp_path / "p.gz").read_bytes()).decode())
    assert amoflow("p.gz", "f.gz", cwd=tmp_path).returncode == 2


def test_a_packed_proof_can_start_over_also_behind_a_link(tmp_path):
    (tmp_path / "link").symlink_to("p.xz")
    with whole_file(str(tmp_path / "link"), may_start_over=True) as file:
        file.write(bytes(range(256)) * 9999)
        _start_over(file)
        file.writelines([b"1 0\n", b"0\n"])
    assert lzma.decompress((tmp_path / "p.xz").read_bytes()) == b"1 0\n0\n"


def test_a_packing_that_is_not_written_is_remarked_on(tmp_path):
    done = amoflow("encode", "-", "-o", tmp_path / "f.zst", stdin="1 2 3 0\n")
    assert (done.returncode, "f.zst gets plain text" in done.stderr) == (0, True)

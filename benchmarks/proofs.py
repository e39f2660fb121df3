"""What a proof costs: each file that the default refutes, again with a proof, and its check."""

import argparse
import tempfile
from pathlib import Path

from benchmarks.corpus.results import cell
from benchmarks.files import corpus_answers, read_formula, write_formula
from benchmarks.measure import hardware, measure, table
from benchmarks.rigs.rig import AMOFLOW

_UNSAT = 20


def row_for(path: Path, arguments: argparse.Namespace) -> list[str] | None:
    """None unless the default refutes it."""
    solve, proof = [*AMOFLOW, "solve", str(path)], path.with_suffix(".proof")
    if (plain := measure(solve, arguments.limit)).exit_code != _UNSAT:
        return None
    options = ["--proof", str(proof), "--proof-format", arguments.format]
    if (proving := measure([*solve, *options], arguments.limit)).exit_code != _UNSAT:
        return [cell(plain), cell(proving), "", "", ""]
    check = measure([arguments.checker, path, proof], arguments.check_limit)
    is_verified = any(line.startswith(b"s VERIFIED") for line in check.output.splitlines())
    verdict = "verified" if is_verified else "time-out" if check.exit_code is None else "REJECTED"
    megabytes = f"{proof.stat().st_size / 1e6:.1f}"
    return [cell(plain), cell(proving), megabytes, f"{check.wall:.1f}", verdict]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--checker", required=True, help="the binary of dsr-trim or drat-trim")
    parser.add_argument("--format", default="sr")
    parser.add_argument("--limit", type=float, default=20, help="seconds a file")
    parser.add_argument("--check-limit", type=float, default=600)
    arguments = parser.parse_args()
    print(hardware(), end="\n\n")
    print(table(["file", "default s", "with a proof s", "MB", "check s", "check"], []))
    verdicts = []
    with tempfile.TemporaryDirectory() as scratch:
        for folder in arguments.folders:
            for name in (n for n, answer in corpus_answers(folder).items() if answer != "SAT"):
                path = write_formula(read_formula(folder / name), Path(scratch, "input.cnf"))
                if row := row_for(path, arguments):
                    print("|", " | ".join([name, *row]), "|", flush=True)
                    verdicts.append(row[-1])
    proved, verified = sum(map(bool, verdicts)), verdicts.count("verified")
    print(
        f"\nOf {len(verdicts)} files, {proved} have a proof, and {verified} of those are verified."
    )
    raise SystemExit("REJECTED" in verdicts)


if __name__ == "__main__":
    main()

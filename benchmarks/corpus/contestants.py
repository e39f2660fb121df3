"""The command of each contestant. It is given a file, and exits with 10 or 20."""

import argparse
import sys
from pathlib import Path

from benchmarks.rigs.rig import AMOFLOW

DEFAULT, KISSAT = "amoflow", "Kissat"
PEER = (sys.executable, str(Path(__file__).parent.with_name("peer.py")))
# Its arguments are satsuma, Kissat, the file between them and the input.
_SATSUMA_THEN_KISSAT = '"$0" fix "$3" --out-file "$2" && exec "$1" -q -n --relaxed "$2"'


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--kissat", help="its binary, in place of the one in PySAT")
    parser.add_argument("--satsuma", help="its binary; needs --kissat")
    parser.add_argument("--cp-sat", metavar="PYTHON", help="an interpreter that has ortools")
    parser.add_argument("--pysat", nargs="+", default=[], help="more of its solvers, by name")
    parser.add_argument("--sbva", help="its binary")
    parser.add_argument("--cnf2knf", help="its binary")
    parser.add_argument("--knf2cnf", help="its authors' encoder, in place of PySAT's counter")


def contestants(arguments: argparse.Namespace, scratch: Path) -> dict[str, list[str]]:
    kissat = [arguments.kissat, "-q"] if arguments.kissat else [*PEER, "--solver", "kissat404"]
    commands = {DEFAULT: [*AMOFLOW, "solve"], KISSAT: kissat}
    if arguments.satsuma:
        tools = [arguments.satsuma, arguments.kissat, str(scratch / "fixed.cnf")]
        commands["satsuma + Kissat"] = ["sh", "-c", _SATSUMA_THEN_KISSAT, *tools]
    if arguments.cp_sat:
        commands["CP-SAT"] = [arguments.cp_sat, str(Path(__file__).with_name("cp_sat.py"))]
    commands |= {name: [*PEER, "--solver", name] for name in arguments.pysat}
    if arguments.cnf2knf:
        encoder = ["--knf2cnf", arguments.knf2cnf] if arguments.knf2cnf else []
        commands["cnf2knf + Glucose 3"] = [*PEER, "--cnf2knf", arguments.cnf2knf, *encoder]
    if arguments.sbva:
        commands["SBVA + Glucose 3"] = [*PEER, "--sbva", arguments.sbva]
    return commands


def without(strategy: str) -> list[str]:
    return [sys.executable, "-m", "benchmarks.corpus.without", strategy, "solve"]

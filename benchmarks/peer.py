"""One peer on one file, as a process of its own. Exits with 10 or 20 like any SAT solver.

It imports only what the peer needs, so that its start-up time is the peer's own.
"""

import argparse
import os
import subprocess
import tempfile

from pysat.formula import CNF
from pysat.solvers import Solver


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--solver", default="glucose3")
    parser.add_argument("--stop-after", choices=["parse", "load"])
    parser.add_argument("--sbva")
    parser.add_argument("--cnf2knf")
    parser.add_argument("--knf2cnf")
    arguments = parser.parse_args()

    with tempfile.NamedTemporaryFile(suffix=".cnf") as rewritten:
        if arguments.sbva:
            _output_of(arguments.sbva, "-i", arguments.file, "-o", rewritten.name)
            formula = CNF(from_file=rewritten.name)
        elif arguments.cnf2knf:
            knf = _output_of(arguments.cnf2knf, arguments.file)
            rewritten.write(knf.encode())
            rewritten.flush()
            if arguments.knf2cnf:
                formula = CNF(from_string=_output_of(arguments.knf2cnf, rewritten.name))
            else:
                formula = _encode_knf(knf)
        else:
            formula = CNF(from_file=arguments.file)
    if arguments.stop_after == "parse":
        os._exit(0)  # Freeing the clauses is no part of loading them.
    solver = Solver(name=arguments.solver, bootstrap_with=formula)
    if arguments.stop_after == "load":
        os._exit(0)
    return 10 if solver.solve() else 20


def _output_of(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def _encode_knf(text: str) -> CNF:
    from pysat.card import CardEnc

    formula = CNF()
    for words in map(str.split, text.splitlines()):
        if not words or words[0] == "c":
            continue
        if words[0] == "p":
            formula.nv = int(words[2])
        elif words[0] == "k":
            negated = [-int(word) for word in words[2:-1]]
            formula.extend(
                CardEnc.atmost(negated, len(negated) - int(words[1]), formula.nv).clauses
            )
        else:
            formula.append([int(word) for word in words[:-1]])
    return formula


if __name__ == "__main__":
    os._exit(main())

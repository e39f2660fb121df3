"""Builds one model and gives it to one solver. Prints the answer and the seconds as JSON."""

import importlib
import json
import runpy
import sys
import time
from pathlib import Path
from typing import Any

import cpmpy
from cpmpy.transformations.normalize import toplevel_list


def build(folder: Path, file: str, function: str, arguments: Any) -> Any:
    """`function` is in the file, or is a reader of CPMpy's. A text names an entry of its data."""
    path = folder / file
    if path.suffix != ".py":
        module, _, name = function.rpartition(".")
        return getattr(importlib.import_module(module), name)(str(path))
    make = runpy.run_path(str(path))[function]
    if not isinstance(arguments, str):
        return make(*arguments)[0]
    entries = json.loads(path.with_suffix(".json").read_text())
    return make(**next(entry for entry in entries if entry["name"] == arguments))[0]


def run(model: Any, solver: str, limit: float) -> dict[str, object]:
    """The seconds include CPMpy's transformations, and not the imports or the model's making."""
    if solver == "amoflow":
        importlib.import_module("amoflow.cpmpy")
    if solver == "pysat" and model.has_objective():
        solver = "rc2"
    cpmpy.SolverLookup.lookup(solver).supported()
    options = {"num_workers": 8} if solver == "ortools" else {}
    started = time.monotonic()
    has_model = model.solve(solver=solver, time_limit=limit, **options)
    seconds, status = time.monotonic() - started, model.status().exitstatus.name
    answer: object = {"UNSATISFIABLE": "UNSAT", "FEASIBLE": "SAT", "OPTIMAL": "SAT"}.get(status)
    if has_model and not all(c.value() for c in toplevel_list(model.constraints)):
        answer = "wrong"
    elif has_model and model.has_objective():
        answer = int(model.objective_.value()) if status == "OPTIMAL" else None
    return {"answer": answer if seconds <= limit else None, "seconds": seconds}


if __name__ == "__main__":
    folder, file, function, arguments, solver, limit = sys.argv[1:]
    model = build(Path(folder), file, function, json.loads(arguments))
    print(json.dumps(run(model, solver, float(limit))))

"""The `amoflow` command, with the entrant that the first argument names left out of the race."""

import sys

from amoflow.cli.main import main
from solver_worker.entrants import ENTRANTS

if __name__ == "__main__":
    del ENTRANTS[sys.argv.pop(1)]
    main()

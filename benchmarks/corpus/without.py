"""The `amoflow` command, with the strategy that the first argument names left out of the race."""

import sys

from amoflow.cli.main import main
from solver_worker.strategies import STRATEGIES

if __name__ == "__main__":
    del STRATEGIES[sys.argv.pop(1)]
    main()

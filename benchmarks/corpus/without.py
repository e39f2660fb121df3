"""The `amoflow` command, with the strategy that the first argument names left out of the race."""

import sys

from amoflow.cli.main import main
from solver_worker.strategies import STRATEGIES
from solver_worker.strategies.optimisers import OPTIMISERS

if __name__ == "__main__":
    name = sys.argv.pop(1)
    if (STRATEGIES.pop(name, None), OPTIMISERS.pop(name, None)) == (None, None):
        sys.exit(f"there is no strategy {name}")
    main()

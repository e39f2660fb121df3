"""What a worker's fork server imports, so that no strategy's process has to."""

from solver_worker.portfolio.attempt import preload
from solver_worker.portfolio.attempt import serve as serve

preload()

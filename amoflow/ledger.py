"""Solvers that an earlier release pickled look for `amoflow.ledger.ledger.Contents`."""

import sys

from amoflow.clause_store import store

sys.modules[f"{__name__}.ledger"] = store

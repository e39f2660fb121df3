"""From a refutation with the assumptions as facts back to the assumptions that it needs."""

"""Refutation by counting: more true literals are needed than the cliques allow."""

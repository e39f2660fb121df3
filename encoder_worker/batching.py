"""Decides which of an event's cliques to substitute, and makes their batch."""

import time

import numpy as np

from amobus.formula.rows import Mask, Rows, distinct
from amobus.wire.bands import Bands
from amobus.wire.keys import FOR_SIZE, EncodingOptions
from amobus.wire.messages import BandEvent, Batch, CliqueEvent, Template
from encoder_worker import bands
from encoder_worker.encodings import ENCODINGS, smallest
from encoder_worker.encodings.builder import Builder

ENCODING_NAMES = ("auto", *ENCODINGS)
KNOWN_ENCODINGS = (*ENCODING_NAMES, FOR_SIZE)
# Their auxiliary variables follow from the others, so a formula keeps its number of models.
COUNT_KEEPING_ENCODINGS = ("auto", "pairwise", "commander", "ladder", "chain")

_AUTO_ENCODING = "chain"
_PAPER_MIN_CLIQUE = 3
# A declared group never arrived as pairs, and a large one would not fit in memory as pairs.
_LARGEST_GROUP_LEFT_PAIRWISE = 2048


def template(encoding: str, size: int) -> Template:
    builder = Builder(size)
    at_most_one = smallest.at_most_one if encoding == FOR_SIZE else ENCODINGS[encoding]
    at_most_one(builder, range(1, size + 1))
    return Template(size, builder.variables - size, Rows.of(builder.clauses))


def encode_event(event: CliqueEvent, options: EncodingOptions) -> Batch:
    started = time.monotonic()
    if isinstance(event, BandEvent):
        return Batch(templates=bands.templates(Bands(event)), seconds=time.monotonic() - started)
    sizes, encoding = event.cliques.sizes, options.encoding
    chosen: Mask = sizes >= (options.min_clique or _PAPER_MIN_CLIQUE)
    if encoding == "pairwise":
        chosen[:] = False  # The pairs are there already.
    if encoding in ("auto", "pairwise"):
        encoding = _AUTO_ENCODING
    if event.declared:
        chosen |= sizes > _LARGEST_GROUP_LEFT_PAIRWISE

    templates = {size: template(encoding, size) for size in distinct(sizes[chosen]).tolist()}
    if options.encoding in ("auto", FOR_SIZE):
        # A clique saves only the pairs that it owns: the others stay, or go with another clique.
        cost = np.zeros(sizes.max(initial=0) + 1, np.int64)
        cost[list(templates)] = [_cost(made, options) for made in templates.values()]
        chosen &= cost[sizes] < 2 * event.owned_counts()
    return Batch(
        substituted=np.flatnonzero(chosen).astype(np.int32),
        templates=tuple(templates[size] for size in distinct(sizes[chosen]).tolist()),
        seconds=time.monotonic() - started,
    )


def _cost(made: Template, options: EncodingOptions) -> int:
    """In literals of pairs. Size goes by clauses, and takes as many if fewer of them are binary."""
    if options.encoding == FOR_SIZE:
        return 2 * len(made.clauses) - (made.auxiliaries > 0)
    return len(made.clauses.literals)

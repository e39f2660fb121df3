"""Fuzz targets: any bytes give a result or a clear error, and nothing else. See `run`."""

import logging
import sys
from itertools import pairwise, product
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["amobus", "producers"]):
    from amobus.errors import DamagedJob, InputError
    from amobus.formula.rows import Rows, ints, longs, wholes
    from amobus.formula.text import lines
    from amobus.wire import codec
    from amobus.wire.keys import FOR_SIZE, FOR_SOLVING
    from amobus.wire.messages import Answer, Batch, CliqueEvent, Input, Message, Request
    from amobus.wire.pieces import all_cliques, live_pieces
    from benchmarks.networks import pieces_of
    from clusterer.clustering import Clustering
    from encoder_worker.batching import template
    from solver_worker.checking.original import Original
    from tests.clusterer.test_groups import batch, implied
    from tests.models import test_opb
    from tests.producers import test_dimacs, test_edge_lists, test_wcnf
    from tests.support import pairs_of, read


def outcome(data, chunk, **options):
    try:
        inputs = [item for item in read(data, chunk=chunk, **options)[0] if isinstance(item, Input)]
    except InputError:
        return None
    for given in inputs:
        given.check()
        assert b"".join(lines(given.clauses)).count(b"\n") == len(given.clauses)
    return (
        sorted(mutex for batch in inputs for mutex in Rows.uniform(batch.mutexes, 2)),
        sorted(clause for batch in inputs for clause in batch.clauses),
        sorted(group for batch in inputs for group in batch.groups),
        sorted(bound for batch in inputs for bound in batch.all_bounds),
        sorted(soft for b in inputs for soft in zip(b.soft, b.weights.tolist(), strict=True)),
    )


def reader(data):
    assert outcome(data, None) == outcome(data, 1 + len(data) % 7)


def weighted(data):
    assert outcome(data, None, format="wcnf") == outcome(data, 1 + len(data) % 7, format="wcnf")


def linear(data):
    assert outcome(data, None, format="opb") == outcome(data, 1 + len(data) % 7, format="opb")
    if outcome(data, None, format="opb"):  # Its sums reach compiled code.
        original = Original(read(data, format="opb")[0])
        assert len(original.encoded_bounds.shapes) <= len(original.bounds)


def preprocessor(data):
    options = {"preprocesses": True, "format": ["", "wcnf"][len(data) % 2]}
    whole, pieces = outcome(data, None, **options), outcome(data, 1 + len(data) % 7, **options)
    # A guess sees only the first block, so with another size it may end in a refusal.
    assert whole == pieces or not options["format"]
    if whole is not None:  # What `encode` would carry through is comments, and nothing else.
        lines = read(data, **options)[1].comments.lines
        assert all(line.startswith(b"c") and b"\n" not in line for line in lines)


def edge_list(data):
    encoding = [None, None, "utf-8", "shift_jis", "utf-16"][len(data) % 5]
    options = {"format": "edges", "encoding": encoding, "as_labels": len(data) % 11 == 0}
    assert outcome(data, None, **options) == outcome(data, 1 + len(data) % 7, **options)


def decoder(data):
    try:
        message = codec.decode(data, Message, "here")
    except DamagedJob:
        return
    again = codec.encode(message)
    assert codec.encode(codec.decode(again, Message, "here")) == again
    if isinstance(message, Input):  # What the decoder lets through reaches compiled code.
        cover = all_cliques(pieces_of([Input(message.mutexes, message.clauses)], "cover"))
        assert pairs_of(cover) == pairs_of(Rows.uniform(message.mutexes, 2))


def detector(data):
    """Pairs of bytes are blocks of mutexes, so that groups are likely. They come in instalments."""
    state, events, mutexes = Clustering(FOR_SIZE if len(data) % 2 else FOR_SOLVING), [], []
    for start in range(0, len(data), 64):
        part = data[start : start + 64]
        blocks = [range(1 + byte % 32, 2 + byte % 32 + byte // 32) for byte in part]
        pairs = [pair for a, b in pairwise(blocks) for pair in product(a, b) if pair[0] != pair[1]]
        state.add(batch(pairs))
        revision, mutexes = state.settle(), mutexes + pairs
        events = [*([] if revision.restart else events), *revision.events]
        assert implied(live_pieces(events)) == pairs_of(mutexes)


SEEDS = {
    reader: [
        *test_dimacs.DIALECTS.values(),
        *test_edge_lists.FORMS.values(),
        "p knf 4 2\nk 2 1 2 3 4 0\n1 0\n",
        "p cnf+ 3 2\n1 2 3 <= 1\n1 2 >= 1\n",
        "p inccnf\n1 2 0\na -1 0\n",
    ],
    weighted: test_wcnf.DIALECTS.values(),
    linear: [
        *test_opb.DIALECTS.values(),
        "soft: 6 ;\n[2] +2 x1 +3 x2 +4 x3 = 5 ;\n[5] -1 x1 >= 0 ;",
    ],
    preprocessor: [
        *test_wcnf.DIALECTS.values(),
        "c t pmc\np cnf 2 1\nc p show 1 0\n1 2 0\n",
        "p cnf 1 1\nc weights 1 .5\n1 0 c p weight 1 2+1i 0\nc max 1 0\nc MUST MULTIPLY BY 2 0\n",
    ],
    edge_list: [
        *test_edge_lists.FORMS.values(),
        'from,to\n"room\nA",Zoë\nzoë,NA\n',
        "1;1.000\n2;1.23E+05\n#N/A;1\xa0200\n",
    ],
    detector: [bytes(range(0, 256, 7)), bytes(range(255, 0, -3))],
    decoder: map(
        codec.encode,
        [
            Input(ints([1, 2, 1, 3, 2, 3, 3, -4]), Rows.of([[1, 2, 3]]), Rows.of([[4, 5]])),
            CliqueEvent(ints([0]), Rows.of([[1, 2, 3]]), Rows.of([[1, 2]])),
            Batch(ints([0]), (template("chain", 5),)),
            Input(soft=Rows.of([[1, -2]]), weights=longs([3]), soft_ids=longs([4])),
            Input(sums=Rows.of([[1, 2]]), coefficients=wholes([2, 3]), capacities=wholes([4])),
            Request(),
            Answer(),
        ],
    ),
}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    target = {target.__name__: target for target in SEEDS}[sys.argv.pop(1)]
    for number, seed in enumerate(SEEDS[target]):
        Path(sys.argv[1], str(number)).write_bytes(seed.encode() if isinstance(seed, str) else seed)
    atheris.Setup(sys.argv, target)
    atheris.Fuzz()

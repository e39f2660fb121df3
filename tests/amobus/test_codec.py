import contextlib
import dataclasses

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amobus.errors import DamagedJob
from amobus.formula.rows import Rows, ints
from amobus.wire import codec
from amobus.wire.messages import KINDS, Batch, CliqueEvent, GroupEvent, Input, Message, Request
from amobus.wire.pieces import live_pieces
from encoder_worker.batching import template

SAMPLE = Input(ints([1, -2]), Rows.of([[3, 4, 5], []]), Rows.of([[6, 7]]), 9, ints([0, 1]))


def packed(**fields):
    return msgpack.packb({"format": 1, "kind": "input", **fields})


def test_an_input_is_the_documented_map():
    assert msgpack.unpackb(codec.encode(Input(ints([1, -2]), variables=3))) == {
        "format": 1,
        "kind": "input",
        "mutexes": b"\x01\x00\x00\x00\xfe\xff\xff\xff",
        "clauses": {"sizes": b"", "literals": b""},
        "groups": {"sizes": b"", "literals": b""},
        "variables": 3,
        **dict.fromkeys(["places", "limits", "weights", "soft_ids"], b""),
        **{name: {"sizes": b"", "literals": b""} for name in ("bounds", "sums", "soft")},
        **dict.fromkeys(["coefficients", "capacities"], ""),
    }


def test_a_stored_message_may_lack_fields():
    assert codec.decode(packed(kind="request", seed=7), Request, "here").proof_format == "drat"


def test_nested_messages_come_back_whole():
    batch = codec.decode(codec.encode(Batch(ints([2]), (template("chain", 7),))), Batch, "here")
    assert batch.substituted.tolist() == [2]
    assert list(batch.templates[0].clauses) == list(template("chain", 7).clauses)


@pytest.mark.parametrize(
    ("payload", "complaint"),
    [
        (b"", "incomplete"),
        (b"\xc1", "not msgpack"),
        (msgpack.packb([1]), "not a map"),
        (packed(format=2), "format is 2"),
        (packed(kind="cover"), "does not belong"),
        (packed(mutexs=b""), "unknown field 'mutexs'"),
        (packed(mutexes=b"", mutexeZ=b"").replace(b"Z", b"s"), "field 'mutexes' twice"),
        (packed(clauses={"sizes": b"", "sizeZ": b""}).replace(b"Z", b"s"), "field 'sizes' twice"),
        (packed() + packed(), "extra data"),
        (packed(mutexes=[1, 2]), "not a bin"),
        (packed(mutexes=ints([1]).tobytes()), "odd number"),
        (packed(mutexes=ints([1, 0]).tobytes()), "is 0"),
        (packed(mutexes=ints([1, -(2**31)]).tobytes()), r"-2\^31"),
        (packed(mutexes=ints([1, -1]).tobytes()), "repeats a variable"),
        (packed(clauses={"sizes": ints([2]).tobytes()}), "do not add up"),
        (packed(clauses={"literals": ints([2]).tobytes()}), "do not add up"),
        (packed(clauses={"sizes": ints([-1, 1]).tobytes()}), "do not add up"),
        (packed(clauses={"sizes": bytes(4)}, places=ints([1]).tobytes()), "out of order"),
        (packed(bounds={"sizes": bytes(4)}), "limits do not match"),
        (packed(limits=bytes(4)), "limits do not match"),
        (packed(bounds={"sizes": ints([2]).tobytes()}, limits=bytes(4)), "do not add up"),
        (codec.encode(Input(bounds=Rows.of([[1, 0]]), limits=ints([1]))), "is 0"),
        (codec.encode(Input(bounds=Rows.of([[1] * 16385]), limits=ints([2]))), "bound has over"),
        (packed(variables=2**31), "out of range"),
        (packed(variables="9"), "wrong type"),
        (packed(mutexes=bytes(2**26)), "over the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_message_names_its_place_and_its_fault(payload, complaint):
    with pytest.raises(DamagedJob, match=f"entry 7 is malformed: .*{complaint}"):
        codec.decode(payload, Input, "entry 7")


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"literals": ints([5, 0, 0])}, "not either a literal or a union"),
        ({"literals": ints([5, 6])}, "do not match the literals"),
        ({"subgroups": Rows.of([[], [], [3, 6]])}, "not defined yet"),
        ({"subgroups": Rows.of([[], [], [3, -1]])}, "not defined yet"),
        ({"cliques": Rows.of([[0, 7]])}, "not defined yet"),
        ({"owned": Rows.of([[0, 6]])}, "lists pairs"),
        ({"first_group": -1}, "out of range"),
    ],
)
def test_a_malformed_group_event_is_refused(change, complaint):
    event = GroupEvent(
        cliques=Rows.of([[0, 6]]),
        owned=Rows.of([[]]),
        first_group=4,
        literals=ints([5, 6, 0]),
        subgroups=Rows.of([[], [], [3, 5]]),
    )
    event.check()
    with pytest.raises(DamagedJob, match=complaint):
        codec.decode(codec.encode(dataclasses.replace(event, **change)), CliqueEvent, "here")
    with pytest.raises(DamagedJob, match="does not go on from the groups before it"):
        live_pieces([event])


@given(st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255)), min_size=1, max_size=4))
def test_a_corrupted_message_is_refused_or_is_valid(changes):
    payload = bytearray(codec.encode(SAMPLE))
    for at, byte in changes:
        payload[at % len(payload)] = byte
    with contextlib.suppress(DamagedJob):
        message = codec.decode(bytes(payload), Message, "here")
        assert type(message) in KINDS.values()
        assert message.clauses.consistent()

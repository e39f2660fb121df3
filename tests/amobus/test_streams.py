"""The bus's guarantees, one step at a time, on fakeredis."""

from pathlib import Path

import fakeredis
import pytest

import amobus
from amobus.errors import DamagedJob, InputError, JobError, ServerError, Superseded, TimedOut
from amobus.formula.rows import ints
from amobus.server import scripts
from amobus.server.connection import Bus
from amobus.store import lanes
from amobus.store import publisher as publishing
from amobus.store.jobs import Job, delete_job, job_names
from amobus.store.leases import Lease
from amobus.store.logs import Position, Reader
from amobus.store.publisher import Publisher
from amobus.store.requests import OpenRequest
from amobus.wire.keys import Lane
from amobus.wire.messages import CliqueEvent, Cover, Input, Request
from amoflow.requests.results import until
from clusterer.service import ClustererService

LANE = Lane(0, "cover")


@pytest.fixture
def server():
    return fakeredis.FakeRedis(protocol=2)


@pytest.fixture
def job(server, monkeypatch):
    # fakeredis does not know a script's "#!lua" line, which only matters on a full server.
    monkeypatch.setattr(scripts, "_first_line", lambda needs_memory: "")
    monkeypatch.setattr(scripts.Script, "load", scripts.Script.load.__wrapped__)
    bus = Bus("redis://unused")
    bus._client = server
    return Job.create(bus, "plan")


def mutex(number):
    return Input(ints([number, number + 1]))


def published(job, count):
    publisher = Publisher(job)
    for number in range(1, count + 1):
        publisher.publish(mutex(number))
    return publisher


def firsts(snapshot):
    return [int(batch.mutexes[0]) for batch in snapshot.inputs()]


def lease(job, token):
    held = Lease(job, "clusterer", str(LANE), token, "worker")
    held.acquire(1)
    return held


def test_a_request_sees_exactly_the_input_before_it(job):
    publisher = published(job, 2)
    with OpenRequest(job, Request()) as asked:
        publisher.publish(mutex(3))
        Publisher(job, shard=5).publish(mutex(4))
        assert firsts(asked.snapshot) == [1, 2]


def test_a_retried_append_has_no_second_effect(job):
    publisher = published(job, 2)
    publisher.sequence -= 1  # As if the reply had been lost.
    publisher.publish(mutex(2))
    assert firsts(OpenRequest(job, Request()).snapshot) == [1, 2]


def test_a_producer_notices_that_the_server_forgot_its_input(job, server):
    publisher = published(job, 2)
    server.hset(job.key("job"), f"producer:{publisher.id}", 1)
    with pytest.raises(JobError, match="failed: the server lost input"):
        publisher.close()


def test_an_append_that_fails_counts_nothing(job, server):
    publisher, before = published(job, 1), job.fields()
    server.xadd(job.key("input:0"), {"message": ""}, id="1-1")
    with pytest.raises(ServerError, match="refused a command"):
        publisher.publish(mutex(2))
    assert job.fields() == before


def test_a_cover_of_other_input_than_the_servers_is_refused(job):
    published(job, 2)
    held = lease(job, "100")
    head = lanes.clusterer_progress(held, LANE, 0).head
    for undone in (Position(3, head.checksum), Position(2, head.checksum + 1)):
        assert not lanes.commit_cover(held, LANE, undone, Cover())
    assert lanes.commit_cover(held, LANE, head, Cover())


@pytest.mark.parametrize(("after_outage", "crashes"), [(False, 2), (True, 1)])
def test_a_lease_that_an_outage_ended_counts_as_no_crash(job, after_outage, crashes):
    old, new = (Lease(job, "clusterer", str(LANE), token, "worker") for token in ("100", "101"))
    old.acquire(5)
    new.acquire(5)
    old.reset_crash_count(after_outage)
    assert new.acquire(0) == crashes


def test_trimmed_input_fails_the_job(job, server):
    published(job, 3)
    server.xtrim(job.key("input:0"), maxlen=2, approximate=False)
    with pytest.raises(JobError, match="failed: entries were lost: input:0 holds 2 of the 3"):
        OpenRequest(job, Request())


@pytest.mark.parametrize("lost", [1, 2, 3])
def test_a_reader_finds_any_missing_entry(job, server, lost):
    published(job, 3)
    snapshot = OpenRequest(job, Request()).snapshot
    server.xdel(job.key("input:0"), f"0-{lost}")
    with pytest.raises(DamagedJob, match=f"entry {lost} of input:0 was lost"):
        firsts(snapshot)


def test_a_reader_finds_an_entry_that_is_not_the_one_written(job, server):
    published(job, 3)
    server.hincrby(job.key("job"), "checksum:input:0", 1)
    with pytest.raises(DamagedJob, match="checksum is wrong"):
        firsts(OpenRequest(job, Request()).snapshot)


def test_a_worker_that_lost_its_lease_can_write_nothing(job):
    old = lease(job, "100")
    lease(job, "101")
    with pytest.raises(Superseded):
        old.write("events:x", Position(), CliqueEvent(), create=True)
    with pytest.raises(Superseded):
        old.acquire(1)
    assert "entries:events:x" not in job.fields()


def test_a_workers_retried_write_has_no_second_effect(job):
    held = lease(job, "100")
    after = [held.write("events:x", Position(), CliqueEvent(), create=True) for _ in range(2)]
    assert len(list(Reader(job, "events:x").read(CliqueEvent, after[1]))) == 1
    assert job.fields()["entries:events:x"] == "1"


def test_a_job_made_again_under_its_name_is_another_job(job):
    publisher = published(job, 1)
    delete_job(job.bus, job.name)
    Job.create(job.bus, job.name)
    with pytest.raises(JobError, match="was deleted"):
        publisher.publish(mutex(2))


def test_a_producer_waits_until_the_clusterer_catches_up(job, monkeypatch):
    monkeypatch.setattr(publishing, "MAX_BACKLOG_ENTRIES", 3)
    publisher = published(job, 3)
    with pytest.raises(TimedOut):
        publisher.publish(mutex(4), until(0))
    ClustererService().run(lease(job, "100"))
    publisher.publish(mutex(4), until(0))
    assert job.fields()["entries:input:0"] == "4"


def test_a_job_with_half_an_upload_answers_nothing_until_it_is_repeated(job):
    def upload(count, interrupted=False):
        publisher = Publisher(job)
        with publisher.upload("digest", "big.cnf"):
            for number in range(1, count + 1):
                publisher.publish(mutex(number))
            if interrupted:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        upload(1, interrupted=True)
    with pytest.raises(JobError, match=r"only a part of big\.cnf"):
        OpenRequest(job, Request())
    upload(2)
    assert firsts(OpenRequest(job, Request()).snapshot) == [1, 1, 2]


def test_a_request_waits_for_an_upload_and_a_new_upload_waits_for_it(job):
    publisher, later = Publisher(job), Publisher(job)
    with publisher.upload("digest", "big.cnf"):
        publisher.publish(mutex(1))
        with pytest.raises(TimedOut):
            OpenRequest(job, Request(), until(0))
        assert job.bus.call(lambda client: client.hincrby(job.key("job"), "pause", 60_000)) > 60_000
        with pytest.raises(TimedOut), later.upload("other", "later.cnf", while_waiting=until(0)):
            later.publish(mutex(9))
        publisher.publish(mutex(2))
    assert firsts(OpenRequest(job, Request()).snapshot) == [1, 2]


@pytest.mark.parametrize("odd", ["a}:job", "{x}", "*", "+", "é \n@:", "%41", "A"])
def test_any_text_is_a_job_name_of_its_own(job, odd):
    Job.create(job.bus, odd)
    assert job_names(job.bus) == sorted([odd, "plan"])
    assert delete_job(job.bus, odd)
    assert job_names(job.bus) == ["plan"]


@pytest.mark.parametrize("bad", ["", "é" * 65, "\udcff"])
def test_a_job_name_past_the_limits_is_refused(job, bad):
    with pytest.raises(InputError, match="job name"):
        Job.create(job.bus, bad)


def test_no_script_gets_round_the_check_that_its_keys_are_declared():
    scripts = list(Path(amobus.__file__).parent.glob("*/lua/**/*.lua"))
    assert scripts
    assert [path.name for path in scripts if "redis." in path.read_text()] == []

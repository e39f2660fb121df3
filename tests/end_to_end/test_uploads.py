"""Uploads that overlap, break off or are withdrawn, and getting a job's input back."""

import contextlib
import json
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

import amoflow as api
from amobus.errors import InputError, JobError
from amobus.formula.rows import Rows, ints, longs
from amobus.store import uploads
from amobus.store.durability import DURABLE_OPTIONS
from amobus.store.holding import holding
from amobus.store.jobs import delete_job
from amobus.store.publisher import Publisher
from amobus.store.status import read_status
from amobus.wire import codec
from amobus.wire.messages import Input, Request
from amobus.wire.pieces import all_cliques
from amoflow.clients.cover_request import examine, follow_cover
from amoflow.clients.solve_request import ask
from amoflow.requests.results import Results, until
from benchmarks.rigs.rig import Rig, eventually
from producers.batching import clause_batches
from tests.optimisation.problems import random_graph
from tests.support import (
    amoflow,
    clauses_in,
    pairs_of,
    pigeons,
    projected_models,
    publish,
    random_formula,
    satisfiable,
    satisfies,
)

UNIT = Input(clauses=Rows.of([[-1]]))


@pytest.fixture
def run(service, name):
    return lambda *words, **options: amoflow(*words, "--job", name, redis=service.url, **options)


@contextlib.contextmanager
def breaking_stream(job, name="stream", shard=0):
    """It yields a function that publishes clauses, and ends in a bad line."""
    publisher = Publisher(job, shard)
    with contextlib.suppress(InputError), publisher.stream(name):
        yield lambda clauses: [*map(publisher.publish, clause_batches(Rows.of(clauses)))]
        raise InputError("a typo")


def wish(first_id):
    return Input(soft=Rows.of([[1]]), weights=longs([5]), soft_ids=longs([first_id]))


def test_overlapping_uploads_of_the_same_soft_clauses_both_count(service, name):
    job = publish(service.bus, name, [[-1]])
    first, second = Publisher(job), Publisher(job)

    def upload_again():
        with second.upload("digest", "bids", True, lambda: waited.append(True)) as soft_id:
            second.publish(wish(soft_id))

    with ThreadPoolExecutor(1) as other, first.upload("digest", "bids", True) as soft_id:
        first.publish(wish(soft_id))
        waited = []
        other.submit(upload_again)
        eventually(lambda: waited)
    assert ask(job, Request(minimises=True)).optimum == 10


def test_a_silent_upload_of_soft_clauses_is_taken_over_and_cannot_end_well(service, name):
    job = publish(service.bus, name, [[-1]])
    silent, again = Publisher(job), Publisher(job)
    with contextlib.ExitStack() as paused:
        silent.publish(wish(paused.enter_context(silent.upload("digest", "bids", True))))
        service.command("HSET", job.key("job"), "upload:digest", "1 bids")
        with again.upload("digest", "bids", True) as soft_id:
            again.publish(wish(soft_id))
        with pytest.raises(JobError, match="took it over"):
            paused.close()
    assert ask(job, Request(minimises=True)).optimum == 5


def test_uploads_of_the_same_hard_clauses_do_not_wait_for_each_other(service, name):
    job = publish(service.bus, name, [[1]])
    first, second = Publisher(job), Publisher(job)
    with first.upload("digest", "file"):
        with second.upload("digest", "file", while_waiting=until(0)):
            second.publish(UNIT)
        first.publish(UNIT)
    assert ask(job, Request()).status == "UNSAT"


def test_a_bad_line_in_a_stream_blocks_verdicts_until_it_is_withdrawn(service, name, run):
    job = publish(service.bus, name, [[1, 2, 3]])
    with breaking_stream(job, "standard input") as add:
        add([[-1], [-2], [-3]])
    assert run("produce", "-", "--follow", stdin="p cnf 3 1\n1 x 0\n").returncode == 1
    assert run("produce", "-", stdin="-2 0\n").returncode == 0
    (status,) = json.loads(run("status", "--json").stdout)["jobs"]
    assert (status["failure"], status["uploads"]) == (
        None,
        ["standard input", "standard input (2)"],
    )
    assert "line 2: 'x' is not a literal" in run("status").stdout
    exported = run("encode")
    assert (exported.returncode, "input is missing" in exported.stderr) == (1, True)
    assert clauses_in(exported.stdout) == [[1, 2, 3], [-1], [-2], [-3], [-2]]
    assert "no unfinished upload 'typo'" in run("withdraw", "typo").stderr
    for upload in status["uploads"]:
        refused = run("solve")
        assert (refused.returncode, "amoflow withdraw" in refused.stderr) == (1, True)
        assert run("withdraw", upload).returncode == 0
    assert run("solve").returncode == 10
    assert clauses_in(run("encode").stdout) == [[1, 2, 3], [-2]]
    assert read_status(service.bus, name).jobs[0].clauses == 2


def test_withdrawing_stops_a_running_upload_and_spares_an_earlier_one_of_the_same_file(rig):
    job = publish(rig.bus, "plan", [[2]])
    publisher = Publisher(job)
    with publisher.upload("digest", "file"):
        publisher.publish(UNIT)
    with pytest.raises(JobError, match="was withdrawn"), publisher.upload("digest", "file"):  # noqa: PT012
        publisher.publish(UNIT)
        assert uploads.withdraw(job, "file").clauses == 1
        publisher.publish(UNIT)
    status = read_status(rig.bus, "plan").jobs[0]
    assert (status.clauses, status.uploads) == (2, [])
    assert rig.command("XLEN", job.key("input:0")) == 2


@pytest.mark.parametrize("seed", range(4))
def test_nothing_that_rested_on_a_withdrawn_stream_is_used_again(service, name, seed):
    def check(clauses):
        for strategy in ("encode", "portfolio", "split", "share"):
            answer = ask(job, Request(strategy=strategy, keep_warm=True))
            assert (answer.status == "SAT") == satisfiable(clauses)
            assert answer.status == "UNSAT" or satisfies(answer.model.tolist(), clauses)
        mutexes = [[-a for a in clause] for clause in clauses if len(clause) == 2]
        cover = examine(job, Request(), None, encode=True)
        assert pairs_of(all_cliques(cover.pieces)) == pairs_of(mutexes)

    random, kept = Random(seed), pigeons(5)[1:]
    job = publish(service.bus, name, kept)
    for _ in range(2):
        with breaking_stream(job, shard=random.randrange(2)) as add:
            streamed = [pigeons(5)[0], *random_formula(random, 30)]
            add(streamed[:3])
            publish(service.bus, name, more := [[-random.randint(40, 45), -50]])
            add(streamed[3:])
            check((kept := kept + more) + streamed)
        uploads.withdraw(job, "stream")
        check(kept)
    delete_job(service.bus, name)
    assert not [key for key in service.job_keys() if name.encode() in key]


def test_a_bound_goes_with_the_soft_clauses_that_it_rested_on(service, name):
    job = publish(service.bus, name, [[-1]])
    Publisher(job).publish(wish(1))
    publisher = Publisher(job)
    with contextlib.suppress(InputError), publisher.stream("bids"):
        publisher.publish(wish(2))
        assert ask(job, Request(minimises=True, keep_warm=True)).optimum == 10
        raise InputError("a typo")
    uploads.withdraw(job, "bids")
    assert read_status(service.bus, name).jobs[0].cost is None
    assert ask(job, Request(minimises=True, keep_warm=True)).optimum == 5


def test_a_jobs_other_users_go_on_after_a_withdrawal(service, name):
    job = publish(service.bus, name, [[1, 2, 3], [-3]])
    cover = follow_cover(job, Request())
    with api.Solver(redis=service.url, job=name) as solver:
        with breaking_stream(job) as add:
            add([[-1, -2]])
            assert next(cover) == ([(1, 2)], [])
            assert len(list(solver.enum_models())) == 2
        uploads.withdraw(job, "stream")
        assert next(cover) == ([], [(1, 2)])
        solver.add_clause([4])
        assert list(solver.enum_models()) == [[1, 2, -3, 4]]


def test_an_open_request_is_made_again_without_what_was_withdrawn(rig):
    job = publish(rig.bus, "plan", [[1]])
    with ThreadPoolExecutor(1) as client:
        with breaking_stream(job) as add:
            add([[-1]])
            asking = client.submit(ask, job, Request(strategy="plain"))
            eventually(lambda: job.fields().get("requests"))
        uploads.withdraw(job, "stream")
        rig.start_workers(stages=["solver"])
        assert asking.result().status == "SAT"


@pytest.mark.parametrize("damage", ["none", "trimmed", "malformed", "forgotten"])
def test_a_failed_job_is_exported_with_no_worker(rig, damage):
    job = publish(rig.bus, "plan", [[5, 6, 7]])
    Publisher(job, shard=3).publish(Input(ints([1, 4]), groups=Rows.of([[1, 2, 3]])))
    if damage == "trimmed":
        rig.command("XTRIM", job.key("input:0"), "MAXLEN", 0)
    elif damage == "malformed":
        rig.command("XADD", job.key("input:0"), "0-*", "message", "junk")
    job.fail("the server lost input that it had accepted" if damage == "forgotten" else "a crash")
    done = amoflow("encode", "--job", "plan", redis=rig.url)
    is_whole = damage == "none"
    assert (done.returncode == 0, "input is missing" not in done.stderr) == (is_whole, is_whole)
    held = [[-1, -4], [-1, -2], [-1, -3], [-2, -3], *[[5, 6, 7]] * (damage != "trimmed")]
    assert projected_models(clauses_in(done.stdout), 7) == projected_models(held, 7)


def test_a_stream_that_breaks_during_an_outage_is_still_marked():
    with Rig(DURABLE_OPTIONS) as rig:
        job = publish(rig.bus, "plan", [[1]])
        with breaking_stream(job):
            rig.kill_server()
            threading.Timer(2.5, rig.start_server).start()
        assert read_status(rig.bus, "plan").jobs[0].uploads == ["stream"]


def test_a_job_that_got_no_input_is_no_empty_formula(service, name, run):
    with holding(service.bus, name) as hold:
        hold.job()  # As a producer leaves it that then finds the server full.
    for done in map(run, ["solve", "encode"]):
        assert (done.returncode, "has added anything" in done.stderr) == (1, True)
    assert run("produce", "-", stdin="p cnf 0 0\n").returncode == 0
    assert run("solve").returncode == 10


def test_a_bound_that_always_holds_makes_a_job(service, name):
    with api.Solver(redis=service.url, job=name) as solver:
        solver.add_atmost([1], 5)
        assert (solver.solve(), len(solver.get_model())) == (True, 1)


def test_a_request_that_starts_again_forgets_its_best_model(service, name):
    def change_the_job(best):
        if best.incumbent and not any(earlier.incumbent for earlier in seen):
            with breaking_stream(job):
                publish(service.bus, name, [[1], [-1]])
            uploads.withdraw(job, "stream")
        seen.append(best)

    job, seen = random_graph(Random(0), 400, 0.05).publish(service.bus, name), []
    assert (
        ask(job, Request(minimises=True), results=Results(on_best=change_the_job)).status == "UNSAT"
    )
    assert seen[-1].incumbent is None
    assert job.fields()["format"] == "1.1"


def test_an_entry_with_an_id_of_the_servers_choice_fails_the_job(service, name):
    job, message = publish(service.bus, name, [[1]]), codec.encode(UNIT)
    service.command("XADD", job.key("input:0"), "*", "message", message)
    service.command("HINCRBY", job.key("job"), "entries:input:0", 1)
    service.command("HINCRBY", job.key("job"), "checksum:input:0", zlib.crc32(message))
    with pytest.raises(JobError, match=f"job '{name}' failed"):
        ask(job, Request())

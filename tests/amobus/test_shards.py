"""What a request costs the server, counted in commands, as a job's shards grow in number."""

from collections import Counter
from itertools import combinations

from amobus.wire.messages import Request
from amobus.wire.pieces import all_cliques
from amoflow.clients.cover_request import examine
from amoflow.clients.solve_request import ask
from tests.support import pairs_of, pigeons, publish


def commands_for(rig, work):
    rig.command("CONFIG", "RESETSTAT")
    work()
    report = rig.bus.call(lambda client: client.info("commandstats"))
    return Counter({name.removeprefix("cmdstat_"): row["calls"] for name, row in report.items()})


def test_no_shard_costs_a_pass_over_all_and_an_unchanged_one_no_round_trip(rig):
    shards = 200
    cliques = [range(8 * shard + 1, 8 * shard + 9) for shard in range(shards)]
    for shard, clique in enumerate(cliques):
        job = publish(rig.bus, "plan", [[-a, -b] for a, b in combinations(clique, 2)], shard)
    rig.start_workers()

    def request():
        assert pairs_of(all_cliques(examine(job, Request(), None, True).pieces)) == pairs_of(
            cliques
        )
        assert ask(job, Request(strategy="encode")).statistics.substituted == shards

    first, again = commands_for(rig, request), commands_for(rig, request)
    assert first["hkeys"] + first["hgetall"] < shards / 4
    assert again["evalsha"] + again["xread"] + again["xrange"] < shards / 2


def test_a_stored_job_that_has_no_lists_gets_them(rig):
    job = publish(rig.bus, "plan", pigeons(7)[:100])
    rig.start_workers()
    examine(job, Request(), None, encode=False)
    rig.command("HDEL", job.key("job"), "logs:0:cover", "requests")
    examine(job, Request(), None, encode=True)
    examine(publish(rig.bus, "plan", pigeons(7)[100:]), Request(), None, encode=False)
    assert sum(b":events:" in key for key in rig.job_keys()) == 1

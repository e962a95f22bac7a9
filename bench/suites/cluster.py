"""Reads and writes through one node of three, beside a standalone daemon.

The nodes share one core, and the CPU time of all three counts."""

import clusters
import harness
import measure

LARGE = "x" * 4096
LARGE_KEYS = 5000
GET_LARGE = ["GET", "big:__rand_int__"]

# For each cluster's settings: what a row is called, its command, and its requests by pipeline depth.
WORK = {
    (): [
        ("Local GET", measure.GET, {16: 3_000_000, 1: 80_000}),
        ("SET, sync", measure.SET, {16: 600_000, 1: 30_000}),
    ],
    ("cluster.kv.replication_mode=async",): [
        ("SET, async", measure.SET, {16: 600_000, 1: 30_000}),
    ],
    ("cluster.kv.replication_factor=1", "cluster.kv.hot_key_cache=false"): [
        ("GET of 4 KB, two in three remote", GET_LARGE, {1: 30_000}),
    ],
}


def fill(server, words, keys):
    """Stores what the command reads, and returns how many keys it spreads over."""
    if words is GET_LARGE:
        harness.fill(server, LARGE_KEYS, lambda number: ["SET", b"big:%012d" % number, LARGE])
        return LARGE_KEYS
    measure.fill(server, keys)
    return keys


def row(nodes, alone, name, words, keys, pipeline, requests, rounds):
    def run(server):
        cpu_of = [alone] if server is alone else nodes
        return harness.load(server, words, requests, pipeline, keys, cpu_of=cpu_of)

    return [f"{name}, pipeline {pipeline}", *measure.side_by_side(nodes[0], alone, run, rounds)]


def rows(alone, options):
    shrink = 20 if options.quick else 1
    for settings, every in WORK.items():
        work = [each for each in every if options.only in each[0]]
        if not work:
            continue
        with clusters.ephpm(*settings, core=harness.SERVER_CORE) as nodes:
            for name, words, depths in work:
                for server in (alone, nodes[0]):
                    keys = fill(server, words, 100_000 // shrink)
                for pipeline, requests in depths.items():
                    yield row(nodes, alone, name, words, keys, pipeline, requests // shrink, options.rounds)


def main():
    parser = harness.arguments(__doc__)
    parser.add_argument("--only", default="", help="run the rows whose name has this text")
    options = parser.parse_args()
    with harness.ephpm() as alone:
        harness.table(measure.header("Work", "Cluster", "Standalone"), rows(alone, options))


main()

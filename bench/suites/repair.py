"""How long a node of three takes to catch up, by how many keys there are and how many it missed.

The time is that between two views in its log: the one in which it copies, and the next.
"""

import re
import shutil
from datetime import datetime

import clusters
import harness
import measure

VIEW = re.compile(r"^(\S+)Z INFO .*Cluster view \d+: (.*)$", re.MULTILINE)


def seconds_copying(node):
    views = [(datetime.fromisoformat(time), "copying" in seats) for time, seats in VIEW.findall(node.log())]
    first = next(n for n, (_, copying) in enumerate(views) if copying)
    return (next(time for time, copying in views[first:] if not copying) - views[first][0]).total_seconds()


def catch_up(nodes, missed):
    """Overwrites that many keys while a node is away, or with None empties its disk."""
    stays, away = nodes[0], nodes[2]
    away.stop()
    (away.directory / "log").unlink()
    if missed is None:
        shutil.rmtree(away.directory / "data")
    else:
        measure.fill(stays, missed)
    away.start()
    clusters.wait_until("the node", lambda: all(clusters.is_settled(node, 3) for node in nodes))
    return 1000 * seconds_copying(away), int(clusters.info(away)["repaired_keys"])


def rows(options):
    shrink = 100 if options.quick else 1
    with clusters.ephpm("kv.persistence.enabled=true") as nodes:
        for keys, cases in ((100_000, [100]), (1_000_000, [100, 10_000, None])):
            measure.fill(nodes[0], keys // shrink)
            for missed in cases:
                runs = [catch_up(nodes, missed and missed // shrink) for _ in range(options.rounds)]
                times = harness.spread([millis for millis, _ in runs], " ms", 0)
                yield [f"{keys // shrink:,}", f"{runs[0][1]:,}", times]


harness.table(["Keys", "Keys repaired", "Time to catch up"], rows(harness.arguments(__doc__).parse_args()))

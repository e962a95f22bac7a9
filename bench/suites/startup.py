"""The time to the first reply, the cost of idling, and the first seconds under load."""

import statistics
import time

import harness
import measure


def first_seconds(server, idle_seconds):
    server.stop()
    launch = server.start()
    time.sleep(2)
    cpu = server.cpu_seconds()
    time.sleep(idle_seconds)
    figures = [launch, server.resident_bytes() / 2**20, 100 * (server.cpu_seconds() - cpu) / idle_seconds]
    return figures + [harness.load(server, measure.SET, 100_000)[1] / 1000 for _ in range(4)]


def main():
    options = harness.arguments(__doc__).parse_args()
    results = []
    for _ in range(options.rounds):
        results.append([])
        for server in (harness.ephpm("kv.persistence.enabled=true", "kv.memory_limit=256MB"), harness.redis("--appendonly", "yes")):
            with server:
                results[-1].append(first_seconds(server, 1 if options.quick else 5))
    labels = [("Launch to first reply", "{:.2f} s"), ("Resident when idle", "{:.0f} MB"), ("CPU when idle", "{:.1f}%")]
    labels += [(f"Unpipelined SETs a second, {nth} 100,000", "{:.0f} k") for nth in ("first", "second", "third", "fourth")]
    harness.table(
        ["Measure", "ephpm-kv", "Redis"],
        (
            [label, *(shape.format(statistics.median(pair[side][index] for pair in results)) for side in (0, 1))]
            for index, (label, shape) in enumerate(labels)
        ),
    )


main()

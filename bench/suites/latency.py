"""The tail of latency at half of Redis's highest rate, while each server has other work to do."""

import statistics
import sys
import time

import harness
import measure

SECONDS = 3


def steady(server, keys, rate):
    return measure.drive(server, keys, 50, SECONDS, rate=rate)


def snapshot(server, keys, rate):
    with server.client() as client:
        outcome = measure.drive(server, keys, 50, SECONDS, rate=rate, on_ready=lambda: client.call("BGSAVE"))
        while client.info()["rdb_bgsave_in_progress"] != "0":
            time.sleep(0.05)
    return outcome


def mass_expiry(server, keys, rate):
    """Half as many keys again expire at one moment, half a second into the measurement."""
    start = int(time.time()) + 8
    deadline = start + 0.5

    def check_in_time():
        if time.time() > deadline:
            sys.exit("bench: the keys expired before the measurement began")

    measure.fill(server, keys // 2, "PXAT", int(1000 * deadline), prefix=b"old")
    return measure.drive(server, keys, 50, SECONDS, rate=rate, on_ready=check_in_time, start=start)


def growth(server, keys, rate):
    """Every request adds a key. Redis doubles its table at 2^20 keys, and the daemon splits at 0.8 of that."""
    outcomes = []
    for boundary in (0.8 * 2**20, 2**20):
        with server.client() as client:
            client.call("FLUSHALL")
        measure.fill(server, max(0, int(boundary * keys / 1_000_000 - 3 * rate)))
        outcomes.append(measure.drive(server, 2_000_000_000, 100, SECONDS, rate=rate))
    return max(outcomes, key=lambda outcome: outcome.p999)


def row(name, scenario, servers, keys, rate, rounds):
    pairs = [[scenario(server, keys, rate) for server in servers] for _ in range(rounds)]
    figures = [
        f"{statistics.median(getattr(pair[side], figure) for pair in pairs) / 1000:.2f} ms"
        for figure in ("p999", "p50", "worst")
        for side in (0, 1)
    ]
    return [name, harness.spread([ours.p999 / redis.p999 for ours, redis in pairs]), *figures]


def main():
    options = harness.arguments(__doc__).parse_args()
    keys = 20_000 if options.quick else 1_000_000
    # A snapshot needs persistence, so both servers keep a journal throughout.
    with harness.ephpm("kv.persistence.enabled=true") as ours, harness.redis("--appendonly", "yes", "--auto-aof-rewrite-percentage", "0") as redis:
        for server in (ours, redis):
            measure.fill(server, keys)
        rate = measure.drive(redis, keys, 50, SECONDS).count // SECONDS // 2
        for warm_up in (steady, snapshot, mass_expiry, steady):
            warm_up(ours, keys, rate)
        print(f"At {rate:,} requests a second, half of them writes:\n")
        scenarios = {"nothing": steady, "a snapshot": snapshot, "mass expiry": mass_expiry, "index growth": growth}
        harness.table(
            ["During", "p99.9 ratio", *(f"{who} {figure}" for figure in ("p99.9", "median", "worst") for who in ("ephpm-kv", "Redis"))],
            (row(*scenario, (ours, redis), keys, rate, options.rounds) for scenario in scenarios.items()),
        )


main()

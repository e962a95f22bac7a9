"""Load time, the stall during a snapshot, and disk use, each beside Redis."""

import re
import statistics
import threading
import time

import harness

VALUE = b"x" * 100


def daemon():
    return harness.ephpm("kv.persistence.enabled=true")


def fill(server, keys):
    harness.fill(server, keys, lambda number: ("SET", harness.key(number), VALUE, "EX", 86400))
    with server.client() as client:
        client.call("SAVE")


def load_seconds(server, keys):
    """Restarts the server. Returns the time that it reports for loading, and that to its first reply."""
    server.stop()
    to_reply = server.start()
    with server.client() as client:
        if client.call("DBSIZE") != keys:
            raise SystemExit(f"bench: {server.name} lost keys in a restart")
        reported = client.info().get("load_ms")
    if reported:
        return int(reported) / 1000, to_reply
    return float(re.findall(r"DB loaded from disk: ([\d.]+) seconds", server.log())[-1]), to_reply


def longest_wait(server, keys, snapshot):
    """The slowest reply, in ms, that a client gets which writes without pause, through a snapshot."""
    with server.client() as client, server.client() as control:
        longest, number, until = 0, 0, time.monotonic() + 0.5
        if snapshot:
            control.socket.sendall(harness.encode(["BGSAVE"]))
        while True:
            for _ in range(500):
                number = (number + 7919) % keys
                began = time.perf_counter()
                client.call("SET", harness.key(number), VALUE, "EX", 86400)
                longest = max(longest, time.perf_counter() - began)
            if time.monotonic() > until and client.info()["rdb_bgsave_in_progress"] == "0":
                return 1000 * longest


def disk_bytes(directory):
    total = 0
    for file in directory.rglob("*"):
        try:
            total += file.stat().st_size if file.is_file() and file.name != "log" else 0
        except FileNotFoundError:
            pass
    return total


def disk_use(server, keys):
    """Overwrites every key five times. Returns the peak and the mean of the files, and used_memory."""
    samples, done = [], threading.Event()

    def watch():
        while True:
            samples.append(disk_bytes(server.directory))
            if done.wait(0.02):
                return

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        harness.load(server, ["SET", "key:__rand_int__", VALUE.decode(), "EX", 86400], 5 * keys, 16, keys)
    finally:
        done.set()
        watcher.join()
    with server.client() as client:
        return max(samples), statistics.mean(samples), int(client.info()["used_memory"])


def main():
    options = harness.arguments(__doc__).parse_args()
    keys, rounds = (20_000, 1) if options.quick else (1_000_000, options.rounds)
    with daemon() as ours, harness.redis() as theirs:
        servers = (ours, theirs)
        for server in servers:
            fill(server, keys)

        loads = [[load_seconds(server, keys) for server in servers] for _ in range(rounds)]
        harness.table(
            [f"Loading {keys:,} keys", "ephpm-kv", "Redis (RDB)", "Speed"],
            (
                [title]
                + [harness.spread([each[side][kind] for each in loads], " s") for side in (0, 1)]
                + [harness.spread([each[1][kind] / each[0][kind] for each in loads])]
                for kind, title in enumerate(["Reading the files", "Launch to first reply"])
            ),
        )

        uses = [disk_use(ours, keys)]
        for server in servers:
            longest_wait(server, keys, True)
        rows = []
        for title, snapshot in (("Without a snapshot", False), ("During a snapshot", True)):
            waits = [[longest_wait(server, keys, snapshot) for server in servers] for _ in range(rounds)]
            rows.append([title] + [harness.spread(side, " ms", 1) for side in zip(*waits)])
        harness.table(["Slowest SET", "ephpm-kv", "Redis (BGSAVE)"], rows)

        with theirs.client() as client:
            client.call("CONFIG", "SET", "appendonly", "yes")
            while client.info()["aof_rewrite_in_progress"] != "0":
                time.sleep(0.05)
        (theirs.directory / "dump.rdb").unlink()
        uses.append(disk_use(theirs, keys))
        harness.table(
            ["Files under constant writes", "Peak", "Mean", "Peak / used_memory"],
            (
                [name, f"{peak / 2**20:.0f} MB", f"{mean / 2**20:.0f} MB", f"{peak / used:.2f}×"]
                for name, (peak, mean, used) in zip(["ephpm-kv", "Redis (appendonly yes)"], uses)
            ),
        )


if __name__ == "__main__":
    main()

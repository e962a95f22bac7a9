"""Three nodes under all the load that the machine gives: false removals, errors, and memory over time.

The keys outnumber what the memory limit holds, so the store is full early and evicts from then on.
Fails if the members change, a command gets an error, or an increment is lost or repeated."""

import itertools
import sys
import threading
import time

import clusters
import harness
import measure

SAMPLES = 10
BURSTS = [
    (measure.SET, 16, 1_000_000),
    (measure.GET, 16, 1_000_000),
    (["SET", "big:__rand_int__", "x" * 4096, "EX", 30], 1, 5000),
    (["GET", "big:__rand_int__"], 1, 5000),
    (["HINCRBY", "hash:__rand_int__", "field:__rand_int__", 1], 4, 200),
    (["MSET", "a:__rand_int__", 1, "b:__rand_int__", 2], 1, 10_000),
    (["DEL", "key:__rand_int__"], 16, 1_000_000),
]
COUNTER = "php_session:counter"


class Load:
    """Bursts of every kind on each node, and one client that counts through all nodes in turn."""

    def __init__(self, nodes):
        self.errors = []
        self.stall = 0
        self.stopped = False
        self.threads = [threading.Thread(target=self.count, args=[nodes], daemon=True)]
        self.threads += [threading.Thread(target=self.burst, args=each, daemon=True) for each in enumerate(nodes)]
        for thread in self.threads:
            thread.start()

    def burst(self, offset, node):
        for words, pipeline, keys in itertools.islice(itertools.cycle(BURSTS), 2 * offset, None):
            if self.stopped or node.process.poll() is not None:
                return
            try:
                harness.load(node, words, 2000 * pipeline, pipeline, keys)
            except SystemExit as failure:
                self.errors.append(str(failure))

    def count(self, nodes):
        last = 0
        for client in itertools.cycle([node.client() for node in nodes]):
            if self.stopped:
                return
            began = time.monotonic()
            try:
                value = client.call("INCR", COUNTER)
                if value != last + 1:
                    self.errors.append(f"INCR gave {value} after {last}")
                last = value
            except (OSError, harness.ReplyError) as error:
                self.errors.append(f"INCR got {error}")
            self.stall = max(self.stall, time.monotonic() - began)
            time.sleep(0.01)

    def stop(self):
        self.stopped = True
        for thread in self.threads:
            thread.join()


def total(nodes, field):
    return sum(int(clusters.info(node)[field]) for node in nodes)


def samples(nodes, load, seconds):
    began, commands = time.monotonic(), total(nodes, "total_commands_processed")
    for sample in range(1, SAMPLES + 1):
        time.sleep(max(0, began + seconds * sample / SAMPLES - time.monotonic()))
        before, commands = commands, total(nodes, "total_commands_processed")
        stall, load.stall = load.stall, 0
        yield [
            f"{(time.monotonic() - began) / 60:.1f}",
            harness.thousands([(commands - before) * SAMPLES / seconds]),
            f"{stall * 1000:,.0f} ms",
            measure.megabytes(total(nodes, "used_memory") / len(nodes)),
            *(measure.megabytes(node.resident_bytes()) for node in nodes),
        ]


def main():
    parser = harness.arguments(__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="how long the load lasts")
    options = parser.parse_args()
    with clusters.ephpm("kv.persistence.enabled=true", "kv.memory_limit=64MB") as nodes:
        views = [int(clusters.info(node)["view_changes"]) for node in nodes]
        load = Load(nodes)
        header = ["Minute", "Commands per s", "Longest INCR", "Data per node"]
        header += [f"Resident, {node.name}" for node in nodes]
        harness.table(header, samples(nodes, load, 20 if options.quick else options.minutes * 60))
        load.stop()
        changes = max(int(clusters.info(node)["view_changes"]) - before for node, before in zip(nodes, views))
        print(f"Changes of view, which any removal would cause: {changes}. Errors: {len(load.errors)}.")
        if changes or load.errors:
            sys.exit("\n".join([*load.errors[:10], *(node.log()[-3000:] for node in nodes)]))


main()

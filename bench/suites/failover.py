"""One node is killed, or frozen and woken, under writes: ours beside Redis Cluster, both at their defaults.

Each client writes new keys, and repeats a write until it is acknowledged. A stall is the time from
the first try to that. In the end every acknowledged key is read back. With --quick, Redis Cluster's
node timeout is 2 seconds instead of 15."""

import binascii
import signal
import threading
import time

import clusters
import harness

CLIENTS = 6
TIMEOUT_SECONDS = 5
WRITES_OF_PROGRESS = 1000
FAULTS = {"kill -9": signal.SIGKILL, "Freeze": signal.SIGSTOP}


class Writer(threading.Thread):
    """A client that knows all hosts. It stays with one until that fails, and follows MOVED."""

    def __init__(self, number, ports, first):
        super().__init__(daemon=True)
        self.number, self.ports, self.first = number, ports, first
        self.home = first
        self.slots = {}
        self.connections = {}
        self.acknowledged = self.errors = self.stall = 0
        self.stopped = False

    def key(self, write):
        return b"client%d:%d" % (self.number, write)

    def run(self):
        while not self.stopped:
            began = time.monotonic()
            while not self.write(self.key(self.acknowledged)):
                self.errors += 1
                time.sleep(0.05)
            self.stall = max(self.stall, time.monotonic() - began)
            self.acknowledged += 1

    def write(self, key):
        try:
            return self.call("SET", key, "x" * 100) == b"OK"
        except (OSError, harness.ReplyError):
            return False

    def call(self, command, key, *rest):
        slot = binascii.crc_hqx(key, 0) % 16384
        port = self.slots.get(slot, self.home)
        try:
            if port not in self.connections:
                self.connections[port] = harness.Client(port, TIMEOUT_SECONDS)
            return self.connections[port].call(command, key, *rest)
        except harness.ReplyError as error:
            if not str(error).startswith("MOVED"):
                raise
            self.learn_slots(self.connections[port])
            self.slots[slot] = int(str(error).rsplit(":", 1)[1])
            return self.call(command, key, *rest)
        except OSError:
            if port in self.connections:
                self.connections.pop(port).close()
            self.slots = {}
            if port == self.home:
                self.home = self.ports[(self.ports.index(port) + 1) % len(self.ports)]
            raise

    def learn_slots(self, client):
        for low, high, master, *_ in client.call("CLUSTER", "SLOTS"):
            self.slots.update(dict.fromkeys(range(low, high + 1), master[1]))

    def lost(self):
        return sum(not self.call("EXISTS", self.key(write)) for write in range(self.acknowledged))


def await_progress(writers):
    goals = [(writer, writer.acknowledged + WRITES_OF_PROGRESS) for writer in writers]
    clusters.wait_until("writes", lambda: all(writer.acknowledged >= goal for writer, goal in goals))


def suffer(nodes, victim, fault, has_rejoined):
    """Returns the clients, after they wrote before, through and after the fault."""
    ports = [node.port for node in nodes]
    writers = [Writer(number, ports, ports[number % 3]) for number in range(CLIENTS)]
    for writer in writers:
        writer.start()
    await_progress(writers)
    for writer in writers:
        writer.stall = 0
    victim.process.send_signal(fault)
    await_progress(writers)
    if fault == signal.SIGSTOP:
        victim.process.send_signal(signal.SIGCONT)
        clusters.wait_until("the woken node", has_rejoined)
        await_progress(writers)
    for writer in writers:
        writer.stopped = True
    clusters.wait_until("the last writes", lambda: not any(writer.is_alive() for writer in writers))
    return writers


def figures(writers):
    return [
        f"{max(writer.stall for writer in writers):.1f} s",
        sum(writer.errors for writer in writers),
        f"{sum(writer.lost() for writer in writers)} of {sum(writer.acknowledged for writer in writers):,}",
    ]


def rows(options):
    for name, fault in list(FAULTS.items()) * options.rounds:
        with clusters.ephpm("kv.persistence.enabled=true") as nodes:
            victim = nodes[0]
            writers = suffer(nodes, victim, fault, lambda: clusters.is_settled(victim, 3))
            yield [name, "ephpm-kv, of the other nodes", *figures([w for w in writers if w.first != victim.port])]
            yield [name, "ephpm-kv, of that node", *figures([w for w in writers if w.first == victim.port])]
        with clusters.redis(*(["--cluster-node-timeout", "2000"] if options.quick else [])) as nodes:
            victim = nodes[0]
            writers = suffer(nodes, victim, fault, lambda: clusters.info(victim)["role"] == "slave")
            yield [name, "Redis Cluster", *figures(writers)]


def main():
    options = harness.arguments(__doc__, rounds=1).parse_args()
    harness.table(["Fault", "Clients", "Longest stall", "Errors", "Acknowledged writes lost"], rows(options))
    print(f"A client gives a silent node up after {TIMEOUT_SECONDS} s, which counts as an error.")


main()

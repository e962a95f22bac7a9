"""GET and SET beside memcached. One load generator speaks to both, each in its own protocol."""

import getpass

import harness
import measure


def memcached():
    harness.require("memcached")
    options = ["-l", "127.0.0.1", "-t", "1", "-m", "4096", "-R", "1000", "-u", getpass.getuser()]
    return harness.Server("memcached", lambda server: ["memcached", "-p", str(server.port), *options])


def fill(server, keys):
    with server.client() as client:
        for start in range(0, keys, 10_000):
            lines = (b"set %s 0 3600 100 noreply\r\n%s\r\n" % (harness.key(n), measure.VALUE.encode()) for n in range(start, start + 10_000))
            client.socket.sendall(b"".join(lines) + b"version\r\n")
            client.file.readline()


def main():
    options = harness.arguments(__doc__).parse_args()
    keys = 20_000 if options.quick else 1_000_000
    seconds = 1 if options.quick else 2
    with harness.ephpm() as ours, memcached() as peer:
        empty = [server.resident_bytes() for server in (ours, peer)]
        measure.fill(ours, keys)
        fill(peer, keys)
        per_key = [(server.resident_bytes() - before) / keys for server, before in zip((ours, peer), empty)]

        def row(pipeline):
            def run(server):
                protocol = "resp" if server is ours else "memcached"
                outcome = measure.drive(server, keys, 50, seconds, pipeline, protocol=protocol)
                return outcome.count / outcome.cpu_seconds, outcome.count / seconds

            return [f"Half GET, half SET, pipeline {pipeline}", *measure.side_by_side(ours, peer, run, options.rounds)]

        harness.table(measure.header("Work", peer="memcached"), map(row, (16, 1)))
        print("A key takes {:.0f} resident bytes in the daemon, and {:.0f} in memcached.".format(*per_key))


main()

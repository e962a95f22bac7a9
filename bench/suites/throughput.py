"""GET and SET beside Redis at three depths of pipeline, and resident bytes per key."""

import harness
import measure

REQUESTS = {1: 200_000, 16: 1_500_000, 64: 2_500_000}


def main():
    options = harness.arguments(__doc__).parse_args()
    shrink = 50 if options.quick else 1
    keys = 1_000_000 // shrink
    with harness.ephpm() as ours, harness.redis() as redis:
        per_key = []
        for server in (ours, redis):
            empty = server.resident_bytes()
            measure.fill(server, keys)
            per_key.append((server.resident_bytes() - empty) / keys)

        def row(words, pipeline):
            def run(server):
                return harness.load(server, words, REQUESTS[pipeline] // shrink, pipeline, keys)

            return [f"{words[0]}, pipeline {pipeline}", *measure.side_by_side(ours, redis, run, options.rounds)]

        work = [(words, pipeline) for pipeline in (64, 16, 1) for words in (measure.GET, measure.SET)]
        harness.table(measure.header("Work"), (row(*each) for each in work))
        print("Resident bytes per key: {:.0f}, and {:.0f} in Redis".format(*per_key))


main()

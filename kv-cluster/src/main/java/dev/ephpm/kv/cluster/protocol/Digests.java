package dev.ephpm.kv.cluster.protocol;

import dev.ephpm.kv.cluster.data.Item;
import dev.ephpm.kv.cluster.data.Key;
import java.util.BitSet;

/**
 * Sums of key and version hashes, by bucket. Two nodes compare them to find the few buckets in
 * which they differ, so that a repair sends about as much as there is to repair.
 */
final class Digests {
  private static final int KEYS_PER_BUCKET = 8;
  private static final int MAX_BUCKETS = 1 << 20;

  private final long[] sums;
  private final long seed;

  Digests(int buckets, long seed) {
    this.sums = new long[buckets];
    this.seed = seed;
  }

  static int bucketsFor(long keys) {
    return (int) Math.min(keys / KEYS_PER_BUCKET + 1, MAX_BUCKETS);
  }

  long[] sums() {
    return sums;
  }

  int bucketOf(Key key) {
    return Math.floorMod(key.hash(seed), sums.length);
  }

  void add(Item item) {
    long hash = item.key().hash(seed);
    sums[Math.floorMod(hash, sums.length)] += item.version().hash(hash);
  }

  BitSet differingFrom(long[] other) {
    BitSet differing = new BitSet(sums.length);
    for (int bucket = 0; bucket < sums.length; bucket++) {
      differing.set(bucket, sums[bucket] != other[bucket]);
    }
    return differing;
  }
}

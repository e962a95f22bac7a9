package dev.ephpm.kv.cluster.data;

import java.util.List;
import java.util.stream.LongStream;

/**
 * The keys of one database whose positions start with certain bits. A position is a hash of the
 * key's name that the {@link Dataset} chooses, and is the same on every node.
 *
 * @param start the lowest position
 */
public record Range(String tenant, int database, long start, int bits) {
  private static final int BITS_PER_SPLIT = 4;
  private static final int MAX_BITS = 40;

  public Range {
    if (bits < 0 || bits > MAX_BITS || start << bits != 0) {
      throw new IllegalArgumentException("no range of " + bits + " bits starts at " + start);
    }
  }

  public static Range of(String tenant, int database) {
    return new Range(tenant, database, 0, 0);
  }

  public boolean canSplit() {
    return bits + BITS_PER_SPLIT <= MAX_BITS;
  }

  /** Returns its sixteen parts. */
  public List<Range> split() {
    int more = bits + BITS_PER_SPLIT;
    return LongStream.range(0, 1 << BITS_PER_SPLIT)
        .mapToObj(part -> new Range(tenant, database, start | part << (Long.SIZE - more), more))
        .toList();
  }
}

package dev.ephpm.kv.cluster.data;

/**
 * Names one write.
 *
 * @param time a hybrid logical clock: milliseconds shifted left by 16 bits, plus a counter
 * @param origin the run of the node that ordered the write
 */
public record Version(long time, long origin) implements Comparable<Version> {
  /** The version of a key that does not exist. */
  public static final Version NONE = new Version(0, 0);

  public boolean isAfter(Version other) {
    return compareTo(other) > 0;
  }

  /** Combines this version with the hash of its key. */
  public long hash(long keyHash) {
    return Key.mix(Key.mix(keyHash + time) + origin);
  }

  @Override
  public int compareTo(Version other) {
    int order = Long.compare(time, other.time);
    return order != 0 ? order : Long.compare(origin, other.origin);
  }
}

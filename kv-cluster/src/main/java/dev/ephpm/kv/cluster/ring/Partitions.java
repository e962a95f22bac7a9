package dev.ephpm.kv.cluster.ring;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;

/**
 * Maps a key to its partition. Every node and every release must agree on this function, so neither
 * the hash nor {@link #COUNT} may change.
 */
public final class Partitions {
  /** The number of partitions, a power of two. */
  public static final int COUNT = 512;

  private static final long GOLDEN_RATIO = 0x9e3779b97f4a7c15L;
  private static final VarHandle WORDS =
      MethodHandles.byteArrayViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

  private Partitions() {}

  /** Returns the partition of a whole array. */
  public static int of(byte[] key) {
    return of(key, 0, key.length);
  }

  /**
   * Returns the key's partition, from 0 to {@code COUNT - 1}, without allocating. If the key has a
   * tag (at least one byte between its first opening brace and the next closing one), only the tag
   * counts.
   */
  public static int of(byte[] key, int offset, int length) {
    int from = offset;
    int to = offset + length;
    int open = indexOf(key, from, to, '{');
    if (open >= 0) {
      int close = indexOf(key, open + 1, to, '}');
      if (close > open + 1) {
        from = open + 1;
        to = close;
      }
    }
    return (int) hash(key, from, to) & (COUNT - 1);
  }

  static long hash(byte[] bytes, int from, int to) {
    long hash = (to - from) * GOLDEN_RATIO;
    int at = from;
    for (; at + Long.BYTES <= to; at += Long.BYTES) {
      hash = (hash ^ (long) WORDS.get(bytes, at)) * GOLDEN_RATIO;
      hash ^= hash >>> 32;
    }
    long tail = 0;
    for (; at < to; at++) {
      tail = (tail << 8) | (bytes[at] & 0xff);
    }
    return mix(hash ^ tail);
  }

  /** The SplitMix64 output function: every input bit reaches every output bit. */
  static long mix(long value) {
    long z = value + GOLDEN_RATIO;
    z = (z ^ (z >>> 30)) * 0xbf58476d1ce4e5b9L;
    z = (z ^ (z >>> 27)) * 0x94d049bb133111ebL;
    return z ^ (z >>> 31);
  }

  private static int indexOf(byte[] bytes, int from, int to, char wanted) {
    for (int at = from; at < to; at++) {
      if (bytes[at] == wanted) {
        return at;
      }
    }
    return -1;
  }
}

package dev.ephpm.kv.store;

import dev.ephpm.kv.store.memory.Native;
import java.util.Objects;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A 64-bit hash by folded multiplication, 16 bytes a step. Both factors of every product are masked
 * with secrets, so a client cannot choose keys that collide.
 *
 * <p>The product is a key's <i>position</i>. The nodes of a cluster compare ranges of positions, so
 * it must never change. The hash is the position with its top bits rotated to the bottom, where
 * they name the shard: shard by shard, keys are then in the same order for any number of shards.
 */
public final class KeyHash {
  private final long first;
  private final long second;
  private final long third;
  private final int shardBits;

  public KeyHash(RandomGenerator random) {
    this(random, 0);
  }

  KeyHash(RandomGenerator random, int shardBits) {
    this.shardBits = shardBits;
    first = random.nextLong();
    second = random.nextLong();
    third = random.nextLong();
  }

  public long of(byte[] key, int offset, int length) {
    Objects.checkFromIndexSize(offset, length, key.length);
    return hash(key, Native.ARRAY_BASE + offset, length);
  }

  long of(long address, int length) {
    return hash(null, address, length);
  }

  long positionOf(long hash) {
    return Long.rotateRight(hash, shardBits);
  }

  long hashAt(long position) {
    return Long.rotateLeft(position, shardBits);
  }

  private long hash(@Nullable Object base, long start, int length) {
    long state = second;
    long a = 0;
    long b = 0;
    if (length >= 8) {
      int at = 0;
      for (; length - at > 16; at += 16) {
        state =
            fold(
                Native.getLong(base, start + at) ^ first,
                Native.getLong(base, start + at + 8) ^ state);
      }
      a = Native.getLong(base, start + Math.min(at, length - 8));
      b = Native.getLong(base, start + length - 8);
    } else {
      for (int i = 0; i < length; i++) {
        a = a << 8 | (Native.getByte(base, start + i) & 0xff);
      }
    }
    return hashAt(fold(fold(a ^ first, b ^ state) ^ third, (length ^ first) | 1L << 62));
  }

  private static long fold(long a, long b) {
    return Math.multiplyHigh(a, b) ^ (a * b);
  }
}

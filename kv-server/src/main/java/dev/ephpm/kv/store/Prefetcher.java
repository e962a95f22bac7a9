package dev.ephpm.kv.store;

import dev.ephpm.kv.store.memory.Arena;
import dev.ephpm.kv.store.memory.Native;
import org.jspecify.annotations.Nullable;

/**
 * Brings the slots and records of a batch of keys into the processor's cache. One lookup is a chain
 * of misses, each waiting for the last; taking the whole batch through each link in turn lets them
 * overlap. It takes no lock and trusts nothing that it reads, as any address in the arena is safe.
 */
public final class Prefetcher {
  private static final int LINE = 64;
  private static final int LINES = 3;

  private final Store store;
  private final Arena arena;
  private final @Nullable Segment[] segments;
  private final long[] addresses;

  /** Keeps the compiler from dropping the loads. */
  @SuppressWarnings("UnusedVariable")
  private long sink;

  public Prefetcher(Store store, int batchSize) {
    this.store = store;
    this.arena = store.arena;
    this.segments = new Segment[batchSize];
    this.addresses = new long[batchSize];
  }

  public void prefetch(Keyspace keyspace, int database, long[] hashes, int count) {
    long sum = 0;
    for (int i = 0; i < count; i++) {
      long hash = hashes[i];
      Table table = keyspace.table((int) hash & (store.shards.length - 1), database);
      Segment segment = table == null ? null : table.segmentUnlocked(hash);
      segments[i] = segment;
      addresses[i] = segment == null ? arena.base() : segment.homeAddress(hash);
    }
    // The loads have loops of their own: the shorter the loop, the more of them are under way.
    for (int i = 0; i < count; i++) {
      sum += Native.getLong(addresses[i]);
    }
    for (int i = 0; i < count; i++) {
      Segment segment = segments[i];
      long record = segment == null ? 0 : segment.guess(hashes[i]);
      addresses[i] = arena.contains(record, LINES * LINE) ? record : arena.base();
    }
    for (int i = 0; i < count; i++) {
      long record = addresses[i];
      sum +=
          Native.getLong(record)
              + Native.getLong(record + LINE)
              + Native.getLong(record + 2 * LINE);
    }
    sink = sum;
  }
}

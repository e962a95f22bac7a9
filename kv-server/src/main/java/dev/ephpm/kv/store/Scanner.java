package dev.ephpm.kv.store;

import java.util.Arrays;
import java.util.function.Consumer;

/**
 * Walks a database in steps, in the order of shard and hash. A cursor is a place in that order and
 * owes nothing to the index's size, so a walk meets every key that is there throughout. It may meet
 * one twice if the index shrinks. Cursors stay below 2^46, and so survive being a double.
 */
public final class Scanner {
  private static final int HASH_BITS = 40;

  private final Store store;
  private final Access access;
  private long[] found = new long[64];

  public Scanner(Access access) {
    this.store = access.store();
    this.access = access;
  }

  /** The shard that must be locked for the step at this cursor, as a bit. */
  public long shardBit(long cursor) {
    return store.shardBit(cursor >>> HASH_BITS);
  }

  /**
   * Visits the live keys that have their home in the next few slots of one shard. The visitor may
   * change or remove the key that it is given, and no other; the entry is valid during the call.
   *
   * @param cursor 0 to start, or what the last step returned
   * @return the next cursor, or 0 at the end
   */
  public long step(int database, long cursor, int slots, Consumer<Entry> visitor) {
    long number = cursor >>> HASH_BITS;
    if (number >= store.shards.length) {
      return 0;
    }
    if (!access.holds(store.shards[(int) number])) {
      throw new IllegalStateException("the cursor's shard is not locked");
    }
    Table table = access.keyspace().table((int) number, database);
    long next = table == null ? 0 : step(table, cursor << (Long.SIZE - HASH_BITS), slots, visitor);
    if (next != 0) {
      return number << HASH_BITS | next >>> (Long.SIZE - HASH_BITS);
    }
    return number + 1 == store.shards.length ? 0 : (number + 1) << HASH_BITS;
  }

  /** A cursor at the given fraction of a database, from 0 up to 1, for taking samples. */
  public long cursorAt(double fraction) {
    return (long) (fraction * ((long) store.shards.length << HASH_BITS));
  }

  private long step(Table table, long hash, int slots, Consumer<Entry> visitor) {
    Segment segment = table.segment(hash);
    int from = segment.home(hash);
    int to = from + Math.min(slots, segment.capacity - from);
    int count = 0;
    // A key lies at or after its home, with no empty slot in between.
    for (int index = from; index < from + segment.capacity; index++) {
      long slot = segment.slot(index);
      if (slot == 0 && index >= to) {
        break;
      }
      if (slot != 0 && segment.homeOfSlot(slot) >= from && segment.homeOfSlot(slot) < to) {
        if (count == found.length) {
          found = Arrays.copyOf(found, 2 * count);
        }
        found[count++] = segment.record(slot);
      }
    }
    // A loop of its own, so that the cache misses overlap.
    int live = 0;
    for (int i = 0; i < count; i++) {
      if (!access.isExpired(found[i])) {
        found[live++] = found[i];
      }
    }
    int mark = access.entriesInUse();
    for (int i = 0; i < live; i++) {
      visitor.accept(access.entryOn(table, found[i]));
      access.releaseEntries(mark);
    }
    return segment.hashAt(to);
  }
}

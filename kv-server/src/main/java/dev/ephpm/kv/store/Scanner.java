package dev.ephpm.kv.store;

import java.util.Arrays;
import java.util.function.Consumer;

/**
 * Walks a database in steps, in the order of its keys' {@linkplain KeyHash positions}. A cursor is
 * the top of a position, and owes nothing to the index's size or the number of shards. So a walk
 * meets every key that is there throughout, once, and can go on in any store with the same seeds.
 * Cursors stay below 2^46, and so survive being a double.
 */
public final class Scanner {
  private static final int CURSOR_BITS = 46;
  private static final int DROPPED_BITS = Long.SIZE - CURSOR_BITS;
  private static final long END = 1L << CURSOR_BITS;

  private final Store store;
  private final Access access;
  private final int shardBits;
  private final long minBytes;
  private long[] found = new long[64];

  public Scanner(Access access) {
    this(access, 0);
  }

  /** In a stamped store, one that passes over the plain values that are shorter than this. */
  public Scanner(Access access, long minBytes) {
    this.store = access.store();
    this.access = access;
    this.shardBits = Integer.numberOfTrailingZeros(store.shards.length);
    this.minBytes = Math.min(minBytes, Integer.MAX_VALUE);
  }

  /** The cursor that comes to a position next. */
  public static long cursorOf(long position) {
    return position >>> DROPPED_BITS;
  }

  /** The cursor after all positions that start with these bits, of which there are 40 at most. */
  public static long cursorAfter(long start, int bits) {
    return cursorOf(start) + (END >>> bits);
  }

  /** A cursor at the given fraction of a database, from 0 up to 1, for taking samples. */
  public long cursorAt(double fraction) {
    return (long) (fraction * END);
  }

  /** The shard that must be locked for the step at this cursor, as a bit. */
  public long shardBit(long cursor) {
    return store.shardBit(cursor >>> (CURSOR_BITS - shardBits));
  }

  /**
   * Visits the live keys that have their home in the next few slots of one shard. The visitor may
   * change or remove the key that it is given, and no other; the entry is valid during the call.
   *
   * @param cursor 0 to start, or what the last step returned
   * @return the next cursor, or 0 at the end
   */
  public long step(int database, long cursor, int slots, Consumer<Entry> visitor) {
    return step(database, cursor, END, slots, visitor);
  }

  /** Takes a step of a walk that ends before the cursor {@code end}. */
  public long step(int database, long cursor, long end, int slots, Consumer<Entry> visitor) {
    if (cursor < 0 || cursor >= end) {
      return 0;
    }
    int shift = CURSOR_BITS - shardBits;
    int shard = (int) (cursor >>> shift);
    if (!access.holds(store.shards[shard])) {
      throw new IllegalStateException("the cursor's shard is not locked");
    }
    long next = Math.min(end, (shard + 1L) << shift);
    Table table = access.keyspace().table(shard, database);
    if (table != null) {
      Segment segment = table.segment(hashAt(cursor));
      int from = firstOfInterest(segment, segment.home(hashAt(cursor)));
      int to = from + Math.min(slots, segment.capacity - from);
      long after = segment.hashAt(to);
      if (after != 0) {
        next = Math.min(next, (long) shard << shift | after >>> (Long.SIZE - shift));
      }
      int count = collect(segment, from, Math.min(to, segment.home(hashAt(next - 1)) + 1));
      visit(table, count, cursor, next, visitor);
    }
    return next == end ? 0 : next;
  }

  private long hashAt(long cursor) {
    return store.keyHash.hashAt(cursor << DROPPED_BITS);
  }

  private int firstOfInterest(Segment segment, int from) {
    int slot = from;
    while (minBytes > 0 && slot < segment.capacity && segment.strips().bound(slot) < minBytes) {
      slot = Math.min(segment.capacity, (slot | (Strips.SLOTS - 1)) + 1);
    }
    return slot;
  }

  /** Fills {@link #found} with the wanted records whose homes are these slots. */
  private int collect(Segment segment, int from, int to) {
    int count = 0;
    // A key lies at or after its home, with no empty slot in between.
    for (int index = from; index < from + segment.capacity && from < to; index++) {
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
    int wanted = 0;
    for (int i = 0; i < count; i++) {
      if (!access.isExpired(found[i]) && (minBytes == 0 || Strips.bulk(found[i]) >= minBytes)) {
        found[wanted++] = found[i];
      }
    }
    return wanted;
  }

  /** The first and the last slot may also be home to keys outside the step. */
  private void visit(Table table, int count, long from, long to, Consumer<Entry> visitor) {
    int mark = access.entriesInUse();
    for (int i = 0; i < count; i++) {
      Entry entry = access.entryOn(table, found[i]);
      long cursor = cursorOf(store.keyHash.positionOf(entry.hash()));
      if (cursor >= from && cursor < to) {
        visitor.accept(entry);
      }
      access.releaseEntries(mark);
    }
  }
}

package dev.ephpm.kv.store;

import dev.ephpm.kv.store.Access.Room;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/**
 * Makes room for one thread's writes.
 *
 * <p>A hand sweeps each table's index. A round takes the next 16 keys that may go, and evicts the
 * stalest few. The slots are adjacent and the records' loads overlap, so a round costs little more
 * than one cache miss. Staleness is idle time, halved for each of a key's first three reads, which
 * lets a key in use outlast a flood of keys that are written once. A round sees only one table, so
 * a victim must also be nearly as stale as recent victims were: otherwise a small database of hot
 * keys would lose its share to a flood in another.
 */
final class Evictor {
  private static final int SAMPLE = 16;
  private static final int VICTIMS_PER_ROUND = 3;
  private static final int MAX_SLOTS_PER_ROUND = 4096;

  /** What a write may add to the index: one segment. */
  private static final int INDEX_GROWTH = 8704;

  /** A write pays off at most this much of an overdraft; background work does the rest. */
  private static final int MAX_REPAYMENT = 64 << 10;

  /** A tenant with this share of the memory makes room at its own cost. */
  private static final int OWN_SHARE = 8;

  private static final int RECLAIM_BATCH = 32;
  private static final long MIN_OVERDRAFT = 4 << 20;

  private final Store store;
  private final SplittableRandom random;
  private final long[] records = new long[SAMPLE];
  private final long[] staleness = new long[SAMPLE];
  private int nextShard;

  Evictor(Store store, SplittableRandom random) {
    this.store = store;
    this.random = random;
  }

  static boolean fits(Store store, Keyspace keyspace, long bytes) {
    return storeDeficit(store, bytes) <= 0 && tenantDeficit(keyspace, bytes) <= 0;
  }

  /** How many more bytes fit, which can be negative; or the most there is, if keys can go. */
  long room() {
    int kinds = kinds(false) | kinds(true);
    boolean canEvict = kinds == Keyspace.ALL_KINDS || (kinds != 0 && largest(kinds) != null);
    return canEvict ? Long.MAX_VALUE : store.flushedBytes() - storeDeficit(store, 0);
  }

  boolean mayOverdraw(Keyspace keyspace, long bytes, boolean begun) {
    long limit = Math.min(store.limit(), keyspace.limit());
    long deficit =
        Math.max(storeDeficit(store, bytes) - store.flushedBytes(), tenantDeficit(keyspace, bytes));
    if (deficit <= 0) {
      return true;
    }
    return bytes < limit
        && deficit <= Math.max(limit / 2, MIN_OVERDRAFT)
        && (begun || canEvictFor(keyspace, bytes));
  }

  Room makeRoom(Access access, long bytes) {
    Keyspace writer = access.keyspace();
    if (bytes + INDEX_GROWTH > Math.min(store.limit(), writer.limit())) {
      return Room.FULL;
    }
    try {
      long most = bytes + MAX_REPAYMENT;
      Room room = free(access, writer, true, Math.min(most, tenantDeficit(writer, bytes)));
      if (room == Room.MADE) {
        room = free(access, writer, false, Math.min(most, storeDeficit(store, bytes)));
      }
      if (room == Room.FULL && Expirer.sweepAll(access) && fits(store, writer, bytes)) {
        return Room.MADE;
      }
      // Another tenant's script must not hold this one up, so its keys go later.
      boolean othersBarred = room == Room.BARRED && !writer.gate().isHeld();
      return othersBarred ? (mayOverdraw(writer, bytes, true) ? Room.MADE : Room.FULL) : room;
    } finally {
      access.use(writer);
    }
  }

  private static long storeDeficit(Store store, long bytes) {
    return store.usedBytes() + store.flushedBytes() + bytes + INDEX_GROWTH - store.limit();
  }

  private static long tenantDeficit(Keyspace keyspace, long bytes) {
    return keyspace.usedBytes() + bytes + INDEX_GROWTH - keyspace.limit();
  }

  private boolean canEvictFor(Keyspace writer, long bytes) {
    int kinds = kinds(false) | kinds(true);
    return writer.holdsAny(kinds) || (tenantDeficit(writer, bytes) <= 0 && largest(kinds) != null);
  }

  private Room free(Access access, Keyspace writer, boolean ownOnly, long deficit) {
    long left = deficit;
    if (left > 0 && !ownOnly && store.flushedBytes() > 0) {
      left -= reclaim(access, left);
    }
    // Choosing among tenants takes a look at each, which a larger step makes rare.
    long spare = store.keyspaces().size() > 1 ? Math.min(store.limit() >> 10, MAX_REPAYMENT) : 0;
    while (left > 0) {
      boolean last = false;
      Keyspace victim = chooseVictim(writer, ownOnly, kinds(false));
      if (victim == null) {
        last = true;
        victim = chooseVictim(writer, ownOnly, kinds(true));
      }
      if (victim == null) {
        return Room.FULL;
      }
      long freed = evictFrom(access, victim, last, left + (ownOnly || last ? 0 : spare));
      if (freed < 0) {
        return Room.BARRED;
      }
      left -= freed;
    }
    return Room.MADE;
  }

  private long reclaim(Access access, long wanted) {
    long before = store.flushedBytes();
    for (Shard shard : store.shards) {
      access.lockPastGate(1L << shard.number);
      try {
        int freed = RECLAIM_BATCH;
        while (freed == RECLAIM_BATCH && before - store.flushedBytes() < wanted) {
          freed = Reclaimer.reclaim(shard, RECLAIM_BATCH);
        }
      } finally {
        access.unlock();
      }
    }
    return Math.max(0, before - store.flushedBytes());
  }

  /** The kinds of key that the policy lets go: ordinary ones, or those that go last. */
  private int kinds(boolean last) {
    int allowed =
        switch (store.policy()) {
          case NOEVICTION -> 0;
          case VOLATILE_LRU -> Keyspace.WITH_DEADLINE;
          case ALLKEYS_LRU, ALLKEYS_RANDOM -> Keyspace.ALL_KINDS;
        };
    return allowed & (last ? Keyspace.SESSIONS : ~Keyspace.SESSIONS);
  }

  private @Nullable Keyspace chooseVictim(Keyspace writer, boolean ownOnly, int kinds) {
    if (kinds == 0) {
      return null;
    }
    if ((ownOnly || writer.usedBytes() >= store.limit() / OWN_SHARE) && writer.holdsAny(kinds)) {
      return writer;
    }
    return ownOnly ? null : largest(kinds);
  }

  private @Nullable Keyspace largest(int kinds) {
    Keyspace largest = null;
    for (Keyspace keyspace : store.keyspaces()) {
      if ((largest == null || keyspace.usedBytes() > largest.usedBytes())
          && keyspace.holdsAny(kinds)) {
        largest = keyspace;
      }
    }
    return largest;
  }

  /** Returns the bytes freed, fewer than wanted if it ran out of keys, or -1 at a held gate. */
  private long evictFrom(Access access, Keyspace keyspace, boolean last, long wanted) {
    access.use(keyspace);
    int kinds = kinds(last);
    long freed = 0;
    for (int barren = 0; freed < wanted && barren < store.shards.length; ) {
      int shard = nextShard++ & (store.shards.length - 1);
      if (!access.lock(1L << shard)) {
        return -1;
      }
      try {
        Table table = pickTable(keyspace, shard, kinds);
        barren = table == null ? barren + 1 : 0;
        if (table != null) {
          freed += round(access, table, sample(table, kinds), last, wanted - freed);
        }
      } finally {
        access.unlock();
      }
    }
    return freed;
  }

  /** Picks a table with a chance in proportion to its keys of these kinds. */
  private @Nullable Table pickTable(Keyspace keyspace, int shard, int kinds) {
    Table picked = null;
    long total = 0;
    for (int database = 0; database < store.databases(); database++) {
      Table table = keyspace.table(shard, database);
      int count = table == null ? 0 : table.count(kinds);
      total += count;
      if (count > 0 && (picked == null || random.nextLong(total) < count)) {
        picked = table;
      }
    }
    return picked;
  }

  /** Fills {@link #records} from the table's hand onwards, and returns how many it holds. */
  private int sample(Table table, int kinds) {
    int wanted = Math.min(SAMPLE, table.count(kinds));
    int found = 0;
    for (int seen = 0; found < wanted && (found == 0 || seen < MAX_SLOTS_PER_ROUND); ) {
      Segment segment = table.segment(table.evictionHand);
      int index = segment.holdsAny(kinds) ? segment.home(table.evictionHand) : segment.capacity;
      for (; index < segment.capacity && found < wanted; index++, seen++) {
        long slot = segment.slot(index);
        if (slot != 0 && (kinds >> Segment.kind(slot) & 1) != 0) {
          records[found++] = segment.record(slot);
        }
      }
      table.evictionHand = segment.hashAt(index);
    }
    return found;
  }

  private long round(Access access, Table table, int found, boolean last, long wanted) {
    boolean byChance = store.policy() == EvictionPolicy.ALLKEYS_RANDOM;
    long now = access.now();
    for (int i = 0; i < found; i++) {
      long record = records[i];
      // A session is read at every use, so how often says nothing about whether it is still used.
      int reads = last ? 0 : Records.reads(record);
      staleness[i] =
          byChance ? random.nextInt(1 << 20) : (Records.idleMillis(record, now) + 1) << (3 - reads);
      if (access.isExpired(record)) {
        staleness[i] = Long.MAX_VALUE;
      }
    }
    long[] bars = table.keyspace.evictionBar;
    int which = last ? 1 : 0;
    long freed = 0;
    // Going a little beyond what is wanted lets the next small writes skip their rounds.
    long goal = wanted + (last ? 0 : 512);
    for (int n = Math.min(VICTIMS_PER_ROUND, (found + 4) / 5); n > 0 && freed < goal; n--) {
      int stalest = 0;
      for (int i = 1; i < found; i++) {
        stalest = staleness[i] > staleness[stalest] ? i : stalest;
      }
      long score = staleness[stalest];
      long bar = bars[which];
      boolean expired = score == Long.MAX_VALUE;
      if (!byChance && score <= bar / 2) {
        bars[which] = freed == 0 ? bar - bar / 16 - 1 : bar;
        break;
      }
      if (!byChance && !expired) {
        bars[which] = bar + (Math.min(score, 4 * bar + 8) - bar + 3) / 4;
      }
      staleness[stalest] = -1;
      freed += Shard.bytesOf(records[stalest]);
      access.remove(table, records[stalest], expired ? Change.EXPIRE : Change.EVICT);
    }
    return freed;
  }
}

package dev.ephpm.kv.store;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** One tenant's databases. The keyspace without a name is the operator's, and the default. */
public final class Keyspace {
  static final int ALL_KINDS = 0b1111;
  static final int WITH_DEADLINE = 0b1010;
  static final int SESSIONS = 0b1100;

  final byte[] encodedName;
  final AtomicLong expired = new AtomicLong();
  final AtomicLong evicted = new AtomicLong();
  final AtomicLong evictedLast = new AtomicLong();

  /** How stale the keys were that went lately: ordinary ones, and those that go last. */
  final long[] evictionBar = {1L << 36, 1L << 36};

  private final Store store;
  private final String name;
  private final long limit;
  private final Gate gate = new Gate();
  private final Watches watches = new Watches();
  private final AtomicLong bytes = new AtomicLong();
  private final @Nullable Table[] tables;
  private final byte[] places;

  Keyspace(Store store, String name, long limit) {
    this.store = store;
    this.name = name;
    this.encodedName = name.getBytes(ISO_8859_1);
    this.limit = limit;
    this.tables = new Table[store.shards.length * store.databases()];
    this.places = new byte[store.databases()];
    for (int i = 0; i < places.length; i++) {
      places[i] = (byte) i;
    }
  }

  public String name() {
    return name;
  }

  public Gate gate() {
    return gate;
  }

  public Watches watches() {
    return watches;
  }

  /** Its own memory limit, or {@code Long.MAX_VALUE}. */
  public long limit() {
    return limit;
  }

  /** The bytes of its keys, values and index, without what a flush has yet to free. */
  public long usedBytes() {
    return bytes.get();
  }

  /** Exact while the caller holds every lock, and close otherwise; so are the next two. */
  public long keys(int database) {
    return count(database, ALL_KINDS);
  }

  public long keysWithDeadline(int database) {
    return count(database, WITH_DEADLINE);
  }

  /** The number of keys with one of the prefixes that are evicted last. */
  public long sessionKeys(int database) {
    return count(database, SESSIONS);
  }

  public long expiredKeys() {
    return expired.get();
  }

  /** All evicted keys, sessions among them. */
  public long evictedKeys() {
    return evicted.get();
  }

  public long evictedSessionKeys() {
    return evictedLast.get();
  }

  public void resetCounters() {
    expired.set(0);
    evicted.set(0);
    evictedLast.set(0);
  }

  /**
   * The number that swaps have by now given to the database that started with this one, so that a
   * walk can follow it. The caller holds any lock.
   */
  public int placeOf(int original) {
    return places[original] & 0xff;
  }

  void swapPlaces(int first, int second) {
    for (int i = 0; i < places.length; i++) {
      int place = placeOf(i);
      places[i] = (byte) (place == first ? second : place == second ? first : place);
    }
  }

  @Nullable Table table(int shard, int database) {
    return tables[shard * store.databases() + database];
  }

  void setTable(int shard, int database, @Nullable Table table) {
    tables[shard * store.databases() + database] = table;
    if (table != null) {
      table.database = database;
    }
  }

  boolean holdsAny(int kinds) {
    for (Table table : tables) {
      if (table != null && table.count(kinds) > 0) {
        return true;
      }
    }
    return false;
  }

  void charge(long delta, boolean flushed) {
    if (flushed) {
      store.flushedBytes.addAndGet(delta);
    } else {
      bytes.addAndGet(delta);
      store.liveBytes.addAndGet(delta);
    }
  }

  private long count(int database, int kinds) {
    long count = 0;
    for (int shard = 0; shard < store.shards.length; shard++) {
      Table table = table(shard, database);
      count += table == null ? 0 : table.count(kinds);
    }
    return count;
  }
}

package dev.ephpm.kv.store;

/**
 * Adds up the keys of a stamped store whose positions start with given bits. It reads the {@link
 * Strips}, and visits keys only for a range within one strip. Expired keys count until they go.
 */
public final class RangeSum {
  private final Store store;
  private final Access access;
  private final Scanner scanner;
  private long keys;
  private long sum;

  /** The access must not expire keys. */
  public RangeSum(Access access) {
    this.store = access.store();
    this.access = access;
    this.scanner = new Scanner(access);
  }

  public long keys() {
    return keys;
  }

  /** Is the same in two stores with equal seeds if their keys there have the same stamps. */
  public long sum() {
    return sum;
  }

  /** Reads a range of the access's keyspace, locking one shard at a time. */
  public void read(int database, long start, int bits) {
    keys = 0;
    sum = 0;
    int shardBits = Integer.numberOfTrailingZeros(store.shards.length);
    int first = (int) store.keyHash.hashAt(start) & (store.shards.length - 1);
    for (int shard = first; shard < first + (1 << Math.max(0, shardBits - bits)); shard++) {
      access.lockPastGate(1L << shard);
      try {
        Table table = access.keyspace().table(shard, database);
        if (table != null && !addStrips(table, start << shardBits, Math.max(0, bits - shardBits))) {
          addKeys(database, start, bits);
        }
      } finally {
        access.unlock();
      }
    }
  }

  /** Returns false if the range is narrower than its strip. */
  private boolean addStrips(Table table, long first, int bits) {
    long last = first | -1L >>> bits;
    for (long hash = first; ; ) {
      Segment segment = table.segment(hash);
      Strips strips = segment.strips();
      if (bits > segment.depth + strips.bits()) {
        return false;
      }
      boolean endsHere = Long.compareUnsigned(last, segment.end() - 1) <= 0;
      int lastSlot = endsHere ? segment.home(last) : segment.capacity - 1;
      for (int slot = segment.home(hash); slot <= lastSlot; slot += Strips.SLOTS) {
        keys += strips.keys(slot);
        sum += strips.sum(slot);
      }
      if (endsHere) {
        return true;
      }
      hash = segment.end();
    }
  }

  private void addKeys(int database, long start, int bits) {
    long end = Scanner.cursorAfter(start, bits);
    scanner.step(database, Scanner.cursorOf(start), end, Strips.SLOTS, this::add);
  }

  private void add(Entry entry) {
    keys++;
    sum +=
        Strips.weight(store.keyHash.positionOf(entry.hash()), entry.stampHigh(), entry.stampLow());
  }
}

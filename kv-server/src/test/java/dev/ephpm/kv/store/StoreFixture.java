package dev.ephpm.kv.store;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.collection.CollectionEditor;
import dev.ephpm.kv.store.compression.Compression;
import dev.ephpm.kv.testing.ManualClock;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Consumer;
import java.util.function.Function;

/** A store with a manual clock, and one-line ways to use it. */
final class StoreFixture implements AutoCloseable {
  static final String SESSION = "sess_";

  final ManualClock clock = new ManualClock();
  final Store store;
  final Access access;

  StoreFixture(long limit, EvictionPolicy policy) {
    this(limit, policy, Compression.NONE);
  }

  StoreFixture(long limit, EvictionPolicy policy, Compression compression) {
    this(new StoreOptions(limit, 0, policy, List.of(SESSION), compression, 1, 64, 4, 2, false));
  }

  StoreFixture(StoreOptions options) {
    store = new Store(options, clock, new SplittableRandom(1), CollectionEditor::new);
    access = store.newAccess();
  }

  static <T> T with(Access access, int database, String key, Function<Entry, T> action) {
    byte[] name = key.getBytes(ISO_8859_1);
    access.tick();
    assertThat(access.lock(access.store().shardBit(access.store().hash(name, 0, name.length))))
        .isTrue();
    try {
      return action.apply(access.entry(database, name, 0, name.length));
    } finally {
      access.unlock();
    }
  }

  void change(int database, String key, Consumer<Entry> action) {
    with(
        access,
        database,
        key,
        entry -> {
          action.accept(entry);
          return entry;
        });
  }

  /** Returns false if there was no room. */
  boolean set(int database, String key, byte[] value, long deadline) {
    access.tick();
    if (access.makeRoom(value.length + value.length / 6 + key.length() + 64) != Access.Room.MADE) {
      return false;
    }
    change(database, key, entry -> entry.setString(value, 0, value.length, deadline));
    return true;
  }

  boolean set(String key, int bytes) {
    return set(0, key, new byte[bytes], Entry.NO_DEADLINE);
  }

  /** Reads as a client would, and returns null for a missing key. */
  byte[] get(int database, String key) {
    return with(
        access,
        database,
        key,
        entry -> {
          if (!entry.exists()) {
            return null;
          }
          entry.touch();
          return entry.bytes();
        });
  }

  void withAllLocked(Runnable action) {
    access.tick();
    access.lock(store.allShards());
    try {
      action.run();
    } finally {
      access.unlock();
    }
  }

  long scanStep(int database, long cursor, int slots, Consumer<Entry> visitor) {
    long[] next = new long[1];
    withAllLocked(() -> next[0] = new Scanner(access).step(database, cursor, slots, visitor));
    return next[0];
  }

  void scan(int database, Consumer<Entry> visitor) {
    long cursor = 0;
    do {
      cursor = scanStep(database, cursor, 1024, visitor);
    } while (cursor != 0);
  }

  void finishBackgroundWork() {
    Maintenance maintenance = new Maintenance(store);
    for (int steps = 0; maintenance.step() != Maintenance.Backlog.NONE; steps++) {
      assertThat(steps).isLessThan(1_000_000);
    }
  }

  long keys(int database) {
    return access.keyspace().keys(database);
  }

  @Override
  public void close() {
    store.close();
  }
}

package dev.ephpm.kv.persistence;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.ephpm.kv.collection.CollectionEditor;
import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.ChangeReader;
import dev.ephpm.kv.store.Entry;
import dev.ephpm.kv.store.EvictionPolicy;
import dev.ephpm.kv.store.Scanner;
import dev.ephpm.kv.store.Store;
import dev.ephpm.kv.store.StoreOptions;
import dev.ephpm.kv.store.compression.Compression;
import dev.ephpm.kv.testing.ManualClock;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.function.Consumer;

/** A store with stamped records and no daemon around it, for tests that open very many. */
final class BareStore implements AutoCloseable {
  static final Extension NO_EXTENSION =
      new Extension() {
        @Override
        public void replayed(ChangeReader change) {}

        @Override
        public void snapshot(Groups out) {}
      };

  final Store store =
      new Store(
          new StoreOptions(
              64 << 20,
              0,
              EvictionPolicy.ALLKEYS_LRU,
              List.of(),
              Compression.NONE,
              Compression.DEFAULT_LEVEL,
              1024,
              16,
              1,
              true),
          new ManualClock(),
          new SplittableRandom(1),
          CollectionEditor::new);
  final Access access = store.newAccess();
  final FaultyDisk disk = new FaultyDisk();
  volatile String refusal;

  private DataDirectory directory;
  private Archive archive;

  /** The strings that a start would find in a directory. */
  static Map<String, String> load(Path path) throws IOException {
    try (BareStore loaded = new BareStore()) {
      loaded.open(path);
      return loaded.strings();
    }
  }

  Archive open(Path path) throws IOException {
    return open(path, NO_EXTENSION);
  }

  Archive open(Path path, Extension extension) throws IOException {
    directory = DataDirectory.lock(path, disk);
    archive = Archive.open(directory, store, extension, error -> refusal = error);
    return archive;
  }

  void snapshot() throws IOException {
    Snapshot snapshot = archive.begin(Snapshot.Stride.USUAL);
    while (snapshot.step() != Snapshot.Progress.DONE) {
      Thread.onSpinWait();
    }
    archive.finish();
  }

  /** Sets keys to values, given in turn, as one group. */
  void set(String... pairs) {
    access.lock(store.allShards());
    for (int i = 0; i < pairs.length; i += 2) {
      byte[] value = pairs[i + 1].getBytes(ISO_8859_1);
      entry(pairs[i]).setString(value, 0, value.length, Entry.NO_DEADLINE);
    }
    access.unlock();
  }

  void with(String key, Consumer<Entry> action) {
    access.lock(store.allShards());
    try {
      action.accept(entry(key));
    } finally {
      access.unlock();
    }
  }

  Map<String, String> strings() {
    Map<String, String> strings = new TreeMap<>();
    Scanner scanner = new Scanner(access);
    Consumer<Entry> collect =
        entry -> strings.put(entry.watchKey().name(), new String(entry.bytes(), ISO_8859_1));
    access.lock(store.allShards());
    long cursor = 0;
    do {
      cursor = scanner.step(0, cursor, 1024, collect);
    } while (cursor != 0);
    access.unlock();
    return strings;
  }

  @Override
  public void close() {
    if (archive != null) {
      archive.journal().close();
    }
    if (directory != null) {
      directory.close();
    }
    store.close();
  }

  private Entry entry(String key) {
    return access.entry(0, key.getBytes(ISO_8859_1), 0, key.length());
  }
}

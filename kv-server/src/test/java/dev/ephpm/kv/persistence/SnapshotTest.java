package dev.ephpm.kv.persistence;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.persistence.Snapshot.Progress;
import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.Change;
import dev.ephpm.kv.store.ChangeReader;
import dev.ephpm.kv.store.ChangeWriter;
import dev.ephpm.kv.store.Entry;
import dev.ephpm.kv.store.Form;
import dev.ephpm.kv.store.ValueType;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SnapshotTest {
  private static final Snapshot.Stride TINY = new Snapshot.Stride(64, 4);

  @TempDir Path temp;
  private final ManualClock clock = new ManualClock();

  @ParameterizedTest
  @ValueSource(longs = {1, 2, 3, 4})
  void writesBetweenItsStepsComeBackExactlyOnce(long seed) throws IOException {
    Random random = new Random(seed);
    Path data = temp.resolve("data");
    try (TestDaemon daemon = TestDaemon.start(clock, "kv.databases=3", "kv.compression=gzip");
        DataDirectory directory = DataDirectory.lock(data, new FaultyDisk())) {
      Archive archive =
          Archive.open(directory, daemon.node().store(), BareStore.NO_EXTENSION, e -> {});
      RespClient client = daemon.connect();
      RandomWrites writes = new RandomWrites(random, daemon.connect(), clock);
      for (int round = 0; round < 4; round++) {
        for (int i = 0; i < 200; i++) {
          writes.next();
        }
        Snapshot snapshot = archive.begin(TINY);
        int crashAt = random.nextInt(20);
        for (int step = 0; snapshot.step() != Progress.DONE; step++) {
          for (int i = random.nextInt(5); i > 0; i--) {
            writes.next();
          }
          if (step == crashAt) {
            assertCrashLosesNothing(archive, data, client);
          }
        }
        if (round == 1) {
          archive.abandon("it is tried again in the same generation");
        } else {
          archive.finish();
          assertThat(DataFiles.names(data)).hasSize(3);
        }
        assertCrashLosesNothing(archive, data, client);
      }
      archive.journal().close();
    }
  }

  @Test
  void meetsEveryKeyWhileTheIndexGrowsAndShrinks() throws IOException {
    Map<String, String> expected;
    try (BareStore bare = new BareStore()) {
      Archive archive = bare.open(temp);
      for (int i = 0; i < 3000; i++) {
        bare.set("stays" + i, "");
      }
      Snapshot snapshot = archive.begin(new Snapshot.Stride(1024, 64));
      for (int step = 0; snapshot.step() != Progress.DONE; step++) {
        bare.with("stays" + step, key -> key.patch(key.length(), new byte[] {'+'}, 0, 1));
        for (int i = 0; i < 20_000 && step % 20 == 0 && step < 100; i++) {
          bare.with("passes" + i, key -> toggle(key));
        }
      }
      archive.finish();
      expected = bare.strings();
    }
    assertThat(BareStore.load(temp)).hasSizeGreaterThanOrEqualTo(3000).isEqualTo(expected);
  }

  @Test
  void waitsForATransactionAndNeverSeesHalfOfIt() throws IOException {
    try (BareStore bare = new BareStore()) {
      Archive archive = bare.open(temp.resolve("data"));
      bare.set("from", "10", "to", "0");
      Snapshot snapshot = archive.begin(TINY);
      assertThat(bare.access.tryEnter()).isTrue();
      bare.set("from", "0");
      assertThat(snapshot.step()).isEqualTo(Progress.BARRED);
      archive.journal().sync();
      assertThat(BareStore.load(DataFiles.copy(temp.resolve("data"), temp.resolve("crashed"))))
          .isEqualTo(Map.of("from", "10", "to", "0"));
      bare.set("to", "10");
      bare.access.leave();
      assertThat(snapshot.step()).isEqualTo(Progress.MADE);
      archive.abandon("the test is over");
    }
    assertThat(BareStore.load(temp.resolve("data"))).isEqualTo(Map.of("from", "0", "to", "10"));
  }

  @Test
  void keepsStampsHeadersAndAnExtensionsState() throws IOException {
    List<String> notes = new ArrayList<>();
    try (BareStore bare = new BareStore()) {
      bare.open(temp, notesInto(notes, bare));
      note(bare.access, "replaced by the snapshot");
      bare.access.stamp(7, -8);
      byte[] length = {0, 0, 1, 0};
      bare.with("header", key -> key.put(ValueType.HASH, Form.ELSEWHERE, length, 0, 4, 0));
      bare.snapshot();
      bare.access.stamp(9, 10);
      bare.set("later", "value");
      note(bare.access, "after");
    }
    try (BareStore bare = new BareStore()) {
      bare.open(temp, notesInto(notes, bare));
      assertThat(notes).containsExactly("restated", "meanwhile", "after");
      bare.with("header", key -> assertThat(summary(key)).isEqualTo("HASH ELSEWHERE 65536 7 -8"));
      bare.with("later", key -> assertThat(summary(key)).isEqualTo("STRING PLAIN 5 9 10"));
    }
  }

  @Test
  void aCrashBeforeTheOldFilesAreDeletedIsHarmless() throws IOException {
    Path data = temp.resolve("data");
    try (BareStore bare = new BareStore()) {
      bare.open(data);
      bare.set("a", "1");
      bare.snapshot();
      DataFiles.copy(data, temp.resolve("old"));
      bare.set("a", "2");
      bare.snapshot();
    }
    DataFiles.copy(temp.resolve("old"), data);
    assertThat(BareStore.load(data)).isEqualTo(Map.of("a", "2"));
    assertThat(DataFiles.names(data))
        .containsExactly("journal-0000000003", "lock", "snapshot-0000000003");
  }

  private void assertCrashLosesNothing(Archive archive, Path data, RespClient client)
      throws IOException {
    archive.journal().writeUpTo(Long.MAX_VALUE);
    Path copy = DataFiles.copy(data, Files.createTempDirectory(temp, "crashed"));
    try (TestDaemon restarted = DataFiles.daemonOn(copy, clock)) {
      assertThat(Contents.of(restarted.connect(), RandomWrites.DATABASES))
          .isEqualTo(Contents.of(client, RandomWrites.DATABASES));
    }
  }

  private static void toggle(Entry key) {
    if (!key.delete()) {
      key.setString(new byte[0], 0, 0, Entry.NO_DEADLINE);
    }
  }

  private static String summary(Entry key) {
    return "%s %s %d %d %d"
        .formatted(key.type(), key.form(), key.length(), key.stampHigh(), key.stampLow());
  }

  private static void note(Access access, String text) {
    access.note(text.getBytes(ISO_8859_1), 0, text.length());
    access.unlock();
  }

  private static Extension notesInto(List<String> notes, BareStore bare) {
    return new Extension() {
      @Override
      public void replayed(ChangeReader change) {
        if (change.kind() == Change.NOTE) {
          notes.add(
              new String(change.buffer(), change.dataOffset(), change.dataLength(), ISO_8859_1));
        }
      }

      @Override
      public void snapshot(Groups out) throws IOException {
        note(bare.access, "meanwhile");
        ChangeWriter group = new ChangeWriter();
        group.begin(bare.access.keyspace());
        group.start(Change.NOTE, 0);
        group.bytes().writeSized("restated".getBytes(ISO_8859_1), 0, 8);
        out.add(group);
      }
    };
  }
}

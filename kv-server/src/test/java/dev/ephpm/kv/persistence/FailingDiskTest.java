package dev.ephpm.kv.persistence;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ephpm.kv.persistence.Syncer.Policy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FailingDiskTest {
  @TempDir Path temp;
  private final BareStore bare = new BareStore();
  private final FaultyDisk disk = bare.disk;
  private Path data;
  private Persistence persistence;

  @AfterEach
  void close() {
    disk.syncsWaitFor.countDown();
    persistence.close();
    bare.close();
  }

  @Test
  void alwaysAnswersAfterOneSyncForAllWhoWait() throws IOException {
    open(Policy.ALWAYS);
    int before = disk.syncsBegun.get();
    disk.syncsWaitFor = new CountDownLatch(1);
    List<CompletableFuture<Boolean>> replies = new ArrayList<>(List.of(write("first")));
    await().until(() -> disk.syncsBegun.get() > before);
    for (int i = 0; i < 50; i++) {
      replies.add(write("key" + i));
    }
    assertThat(replies).noneMatch(CompletableFuture::isDone);
    assertThat(afterPowerLoss()).isEmpty();

    disk.syncsWaitFor.countDown();
    assertThat(replies).allMatch(CompletableFuture::join);
    assertThat(disk.syncsBegun.get() - before).isEqualTo(2);
    assertThat(afterPowerLoss()).hasSize(51);
  }

  @Test
  void everysecAnswersWhileASyncHangs() throws IOException {
    open(Policy.EVERYSEC);
    int before = disk.syncsBegun.get();
    disk.syncsWaitFor = new CountDownLatch(1);
    assertThat(write("a")).isCompletedWithValue(true);
    await().until(() -> disk.syncsBegun.get() > before);
    assertThat(write("b")).isCompletedWithValue(true);
    assertThat(afterKill()).containsOnlyKeys("a", "b");

    disk.syncsWaitFor.countDown();
    await().until(() -> afterPowerLoss().size() == 2);
  }

  @Test
  void neverLeavesTheJournalToTheSystemButNotASnapshot() throws IOException {
    open(Policy.NEVER);
    bare.set("unawaited", "");
    await().until(() -> afterKill().containsKey("unawaited"));
    assertThat(persistence.status().syncs()).isZero();

    assertThat(persistence.snapshotter().request().join()).isNull();
    assertThat(afterPowerLoss()).containsOnlyKeys("unawaited");
  }

  @Test
  void aFullDiskRefusesWritesUntilThereIsRoom() throws IOException {
    open(Policy.EVERYSEC);
    assertThat(write("before")).isCompletedWithValue(true);
    disk.full = true;
    assertThat(write("unacknowledged")).isCompletedWithValue(false);
    assertThat(bare.refusal).startsWith("MISCONF").endsWith("No space left on device");
    assertThat(persistence.status().writable()).isFalse();
    assertThat(persistence.snapshotter().request().join()).isNotNull();
    assertThat(afterKill()).containsOnlyKeys("before");
    bare.with("before", key -> key.delete());

    disk.full = false;
    await().until(() -> bare.refusal == null);
    assertThat(write("after")).isCompletedWithValue(true);
    assertThat(afterKill()).containsOnlyKeys("unacknowledged", "after");
    assertThat(persistence.status().snapshots()).isZero();
  }

  @Test
  void changesBeyondTheBacklogAreMadeUpForByASnapshot() throws IOException {
    open(Policy.EVERYSEC);
    disk.full = true;
    assertThat(write("first")).isCompletedWithValue(false);
    String megabyte = "x".repeat(1 << 20);
    for (int i = 0; i < 40; i++) {
      bare.set("replicated", i + megabyte);
    }
    disk.full = false;
    awaitMended();
    assertThat(persistence.status().journalBytes()).isEqualTo(FileHeader.BYTES);
    assertThat(write("after")).isCompletedWithValue(true);
    assertThat(afterKill()).isEqualTo(bare.strings());
  }

  @Test
  void aFailedSyncIsNotTrustedUntilASnapshotReplacesTheFile() throws IOException {
    open(Policy.ALWAYS);
    assertThat(write("before").join()).isTrue();
    disk.fullForSnapshots = true;
    disk.failingSyncs = true;
    assertThat(write("unacknowledged").join()).isFalse();
    assertThat(bare.refusal).startsWith("MISCONF");

    disk.failingSyncs = false;
    assertThat(persistence.snapshotter().request().join()).isEqualTo("No space left on device");
    assertThat(write("refused").join()).isFalse();
    disk.fullForSnapshots = false;
    awaitMended();
    assertThat(write("after").join()).isTrue();
    assertThat(afterPowerLoss()).isEqualTo(bare.strings());
    assertThat(DataFiles.names(data)).hasSize(3);
  }

  @Test
  void aCrashWhileMendingGoesBackToTheOldFiles() throws IOException {
    open(Policy.ALWAYS);
    write("before").join();
    persistence.close();
    try (BareStore mending = new BareStore()) {
      Archive archive = mending.open(data);
      archive.journal().breakOff("a sync failed");
      mending.set("dropped", "");
      archive.begin(Snapshot.Stride.USUAL);
      mending.set("after the gap", "");
      archive.journal().sync();
      assertThat(afterKill()).containsOnlyKeys("before");
      archive.abandon("the test is over");
    }
  }

  private void open(Policy policy) {
    data = temp.resolve("data");
    persistence =
        Persistence.open(
            data, disk, policy, bare.store, BareStore.NO_EXTENSION, error -> bare.refusal = error);
  }

  /** Writes are accepted a moment before the snapshot has deleted the files that it replaces. */
  private void awaitMended() {
    await().until(() -> bare.refusal == null && !persistence.status().snapshotRunning());
  }

  private CompletableFuture<Boolean> write(String key) {
    bare.set(key, "");
    CompletableFuture<Boolean> stored = new CompletableFuture<>();
    persistence.barrier().await(stored::complete);
    return stored;
  }

  private Map<String, String> afterKill() throws IOException {
    return BareStore.load(DataFiles.copy(data, Files.createTempDirectory(temp, "killed")));
  }

  private Map<String, String> afterPowerLoss() throws IOException {
    return BareStore.load(disk.afterPowerLoss(data, Files.createTempDirectory(temp, "dark")));
  }
}

package dev.ephpm.kv.store;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.store.compression.Compression;
import dev.ephpm.kv.testing.ManualClock;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class StoreTest {
  private static final long MB = 1 << 20;

  @Test
  void scanMeetsEveryLastingKeyWhileTheIndexGrowsAndShrinks() {
    try (StoreFixture fixture = new StoreFixture(64 * MB, EvictionPolicy.NOEVICTION)) {
      IntStream.range(0, 1500).forEach(i -> fixture.set("lasting" + i, 1));
      Set<String> seen = new HashSet<>();
      long cursor = 0;
      int steps = 0;
      do {
        cursor = fixture.scanStep(0, cursor, 200, entry -> seen.add(entry.watchKey().name()));
        assertThat(cursor).isLessThan(1L << 53);
        if (steps % 16 == 0) {
          IntStream.range(0, 70_000).forEach(i -> fixture.set("passing" + i, 1));
        } else if (steps % 16 == 8) {
          IntStream.range(0, 70_000).forEach(i -> fixture.change(0, "passing" + i, Entry::delete));
        }
        steps++;
      } while (cursor != 0);
      assertThat(steps).isGreaterThan(16);
      assertThat(seen.stream().filter(key -> key.startsWith("lasting"))).hasSize(1500);
    }
  }

  @Test
  void keysThatNobodyReadsGiveTheirMemoryBack() {
    try (StoreFixture fixture = new StoreFixture(64 * MB, EvictionPolicy.NOEVICTION)) {
      for (int i = 0; i < 100_000; i++) {
        fixture.set(
            i % 2, "k" + i, new byte[300], ManualClock.START + (i % 100 == 0 ? 2000 : 1000));
      }
      fixture.clock.advance(1001);
      fixture.finishBackgroundWork();
      assertThat(fixture.keys(0) + fixture.keys(1)).isEqualTo(1000);
      assertThat(fixture.store.usedBytes()).isLessThan(MB / 2);
      assertThat(fixture.store.nativeBytes()).isLessThan(3 * MB);
      fixture.clock.advance(1000);
      fixture.finishBackgroundWork();
      assertThat(fixture.access.keyspace().expiredKeys()).isEqualTo(100_000);
    }
  }

  @Test
  void memoryFollowsAShiftFromSmallValuesToLargeOnesAndBack() {
    try (StoreFixture fixture = new StoreFixture(32 * MB, EvictionPolicy.ALLKEYS_RANDOM)) {
      int next = 0;
      for (int size : new int[] {40, 1000, 7000, 50_000, 900_000, 200, 40}) {
        for (long written = 0; written < 48 * MB; written += size + 50) {
          assertThat(fixture.set("k" + next++, size)).isTrue();
        }
        assertThat(fixture.store.usedBytes()).isBetween(29 * MB, 32 * MB);
        assertThat(fixture.store.nativeBytes())
            .as("after values of %d bytes", size)
            .isLessThan(37 * MB);
      }
    }
  }

  @Test
  void limitIsUsedWell() {
    try (StoreFixture fixture = new StoreFixture(32 * MB, EvictionPolicy.NOEVICTION)) {
      int stored = 0;
      while (fixture.set("key:" + stored, 1000)) {
        stored++;
      }
      assertThat(stored).isGreaterThan(27_000);
    }
  }

  @ParameterizedTest
  @EnumSource(names = {"GZIP", "BROTLI", "ZSTD"})
  void limitCountsStoredBytesAndWhatDoesNotShrinkStaysPlain(Compression codec) {
    try (StoreFixture fixture = new StoreFixture(8 * MB, EvictionPolicy.NOEVICTION, codec)) {
      IntStream.range(0, 200).forEach(i -> assertThat(fixture.set("k" + i, 100_000)).isTrue());
      assertThat(fixture.store.usedBytes()).isLessThan(MB);
      byte[] noise = new byte[5000];
      new Random(1).nextBytes(noise);
      fixture.set(0, "noise", noise, Entry.NO_DEADLINE);
      assertThat(StoreFixture.with(fixture.access, 0, "noise", Entry::form)).isEqualTo(Form.PLAIN);
      assertThat(StoreFixture.with(fixture.access, 0, "k7", Entry::length)).isEqualTo(100_000);
    }
  }

  @Test
  void manyThreadsOnFewKeysLoseNoUpdate() {
    ExecutorService threads = Executors.newFixedThreadPool(8);
    try (StoreFixture fixture = new StoreFixture(64 * MB, EvictionPolicy.NOEVICTION)) {
      List<CompletableFuture<Void>> work =
          IntStream.range(0, 8)
              .mapToObj(
                  seed ->
                      CompletableFuture.runAsync(
                          () -> count(fixture.store.newAccess(), new Random(seed)), threads))
              .toList();
      work.forEach(CompletableFuture::join);
      long total =
          IntStream.range(0, 3)
              .mapToLong(i -> ByteBuffer.wrap(fixture.get(0, "k" + i)).getLong())
              .sum();
      assertThat(total).isEqualTo(8 * 20_000);
    } finally {
      threads.shutdown();
    }
  }

  /** Each update gives its value another size, so that records keep moving. */
  private static void count(Access access, Random random) {
    for (int i = 0; i < 20_000; i++) {
      StoreFixture.with(
          access,
          0,
          "k" + random.nextInt(3),
          entry -> {
            long count = entry.exists() ? ByteBuffer.wrap(entry.bytes()).getLong() : 0;
            byte[] value = new byte[8 + random.nextInt(10_000)];
            ByteBuffer.wrap(value).putLong(count + 1);
            entry.setString(value, 0, value.length, Entry.NO_DEADLINE);
            return count;
          });
    }
  }
}

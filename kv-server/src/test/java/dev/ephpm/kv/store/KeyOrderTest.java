package dev.ephpm.kv.store;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.store.compression.Compression;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Stamped stores with equal seeds, one with a single shard and one with thirty-two. */
class KeyOrderTest {
  private final StoreFixture narrow = stamped(16 << 20);
  private final StoreFixture wide = stamped(512 << 20);
  private final Map<String, Long> stamps = new HashMap<>();
  private final Random random = new Random(1);

  private static StoreFixture stamped(long limit) {
    StoreFixture fixture =
        new StoreFixture(
            new StoreOptions(
                limit,
                0,
                EvictionPolicy.NOEVICTION,
                List.of(),
                Compression.NONE,
                1,
                64,
                4,
                8,
                true));
    fixture.access.expiring(false);
    return fixture;
  }

  @AfterEach
  void close() {
    narrow.close();
    wide.close();
  }

  @Test
  void positionsAndWeightsAreThoseThatOtherReleasesCompute() {
    KeyHash hash = new KeyHash(new Random(1));
    List<String> positions = new ArrayList<>();
    for (String key : List.of("k", "sixteen bytes...", "a key that takes three steps to hash")) {
      positions.add(Long.toHexString(hash.of(key.getBytes(ISO_8859_1), 0, key.length())));
    }

    assertThat(positions)
        .containsExactly("67938888ae28d392", "e632ea993acd5578", "fde019bac15d6940");
    assertThat(Long.toHexString(Strips.weight(1, 2, 3))).isEqualTo("734eb0dcfb139449");
  }

  @Test
  void aScanThatAlternatesBetweenThemMeetsEveryKeyOnce() {
    assertThat(narrow.store.shards).hasSize(1);
    assertThat(wide.store.shards).hasSize(32);
    churn(20_000, 0);

    List<String> met = new ArrayList<>();
    long cursor = 0;
    do {
      StoreFixture next = random.nextBoolean() ? narrow : wide;
      cursor = next.scanStep(0, cursor, 1 + random.nextInt(40), entry -> met.add(name(entry)));
    } while (cursor != 0);

    assertThat(met).hasSameSizeAs(stamps.keySet());
    assertThat(stamps.keySet().containsAll(met)).isTrue();
    assertThat(met).doesNotHaveDuplicates();
  }

  @Test
  void sumsOfAnyRangeFollowGrowthAndShrinking() {
    for (int percentDeleted : new int[] {0, 50, 97, 10}) {
      churn(50_000, percentDeleted);
      long[][] keys =
          stamps.entrySet().stream()
              .map(key -> new long[] {position(key.getKey()), key.getValue()})
              .toArray(long[][]::new);
      for (int i = 0; i < 200; i++) {
        int bits = i % 41;
        long start = keys[random.nextInt(keys.length)][0] & ~(-1L >>> bits);
        assertSums(keys, start, bits);
      }
    }
  }

  @Test
  void aScanForLargeValuesFindsThemInFewSteps() {
    churn(60_000, 0);
    narrow.set("grown", 10);
    narrow.change(0, "grown", entry -> entry.patch(500, new byte[1], 0, 1));
    narrow.set("shrunk", 500);
    narrow.set("shrunk", 499);
    narrow.set("large", 500);
    churn(20_000, 0);

    List<String> met = new ArrayList<>();
    int steps = walk(new Scanner(narrow.access, 500), entry -> met.add(name(entry)));

    assertThat(met).containsExactlyInAnyOrder("grown", "large");
    assertThat(steps).isLessThan(walk(new Scanner(narrow.access), entry -> {}) / 10);
  }

  private int walk(Scanner scanner, Consumer<Entry> visitor) {
    int[] steps = {1};
    narrow.withAllLocked(
        () -> {
          for (long at = 0; (at = scanner.step(0, at, Strips.SLOTS, visitor)) != 0; ) {
            steps[0]++;
          }
        });
    return steps[0];
  }

  private void assertSums(long[][] keys, long start, int bits) {
    long count = 0;
    long sum = 0;
    for (long[] key : keys) {
      if ((key[0] & ~(-1L >>> bits)) == start) {
        count++;
        sum += Strips.weight(key[0], key[1], 7);
      }
    }
    for (StoreFixture fixture : List.of(narrow, wide)) {
      RangeSum range = new RangeSum(fixture.access);
      range.read(0, start, bits);
      assertThat(range.keys()).as("keys in %d bits", bits).isEqualTo(count);
      assertThat(range.sum()).as("sum of %d bits", bits).isEqualTo(sum);
    }
  }

  private void churn(int changes, int percentDeleted) {
    for (int i = 0; i < changes; i++) {
      String key = "key" + random.nextInt(15_000);
      boolean deletes = random.nextInt(100) < percentDeleted;
      long stamp = random.nextLong();
      int length = random.nextInt(100);
      stamps.compute(key, (same, old) -> deletes ? null : stamp);
      for (StoreFixture fixture : List.of(narrow, wide)) {
        fixture.access.stamp(stamp, 7);
        if (deletes) {
          fixture.change(0, key, Entry::delete);
        } else {
          fixture.set(key, length);
        }
      }
    }
  }

  private long position(String key) {
    return narrow.store.hash(key.getBytes(ISO_8859_1), 0, key.length());
  }

  private static String name(Entry entry) {
    return new String(entry.keyBuffer(), entry.keyOffset(), entry.keyLength(), ISO_8859_1);
  }
}

package dev.ephpm.kv.cluster.ring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PartitionsTest {
  private static int of(String key) {
    return Partitions.of(key.getBytes(UTF_8));
  }

  @Test
  void isTheSameInEveryRelease() {
    Stream<String> keys =
        Stream.of("", "a", "12345678", "PHPREDIS_SESSION:0123456789abcdef", "ключ");
    assertThat(keys.map(PartitionsTest::of)).containsExactly(431, 362, 425, 34, 314);
  }

  @Test
  void onlyTheFirstTagCounts() {
    assertThat(of("cart:{user7}:items")).isEqualTo(of("user7"));
    assertThat(of("}{user7}{other}")).isEqualTo(of("user7"));
    assertThat(of("a{{b}}")).isEqualTo(of("{b"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"a{}b{c}", "a{b", "a}b{"})
  void anEmptyOrOpenTagIsNoTag(String key) {
    byte[] bytes = key.getBytes(UTF_8);
    assertThat(of(key)).isEqualTo(Partitions.hash(bytes, 0, bytes.length) & (Partitions.COUNT - 1));
  }

  @Test
  void looksOnlyAtItsSliceOfTheArray() {
    assertThat(Partitions.of("{x}some{key:1}".getBytes(UTF_8), 3, 10)).isEqualTo(of("some{key:1"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"#", "user:#", "#:a-long-common-suffix", "laravel_cache:#:x"})
  void spreadsSimilarKeysEvenly(String pattern) {
    int[] counts = new int[Partitions.COUNT];
    for (int i = 0; i < 200 * Partitions.COUNT; i++) {
      counts[of(pattern.replace("#", Integer.toString(i)))]++;
    }
    double chiSquare = Arrays.stream(counts).mapToDouble(n -> (n - 200.0) * (n - 200) / 200).sum();
    // With 511 degrees of freedom, chance gives 511 with a deviation of 32.
    assertThat(chiSquare).isLessThan(650);
  }
}

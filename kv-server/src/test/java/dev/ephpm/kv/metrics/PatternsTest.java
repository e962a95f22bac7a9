package dev.ephpm.kv.metrics;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class PatternsTest {
  private final Patterns patterns = new Patterns(20, 0);
  private long now;

  @Test
  void aFloodNeitherPushesOutNorKeepsOutThePatternsThatMatter() {
    see("early");
    Random random = new Random(3);
    for (int i = 0; i < 300_000; i++) {
      now += Duration.ofMillis(5).toNanos();
      see("flood" + random.nextLong());
      if (i > 100_000 && i % 100 < 8) {
        see("late" + i % 100);
      }
    }
    assertThat(names()).contains("early").containsAll(numbered("late", 8));
    assertThat(see("stranger").name()).isEqualTo(Patterns.OTHER);
  }

  @Test
  void aFloodThatRepeatsItselfDoesNotReplaceHotterPatterns() {
    numbered("hot", 20).forEach(name -> see(name, 100));
    numbered("flood", 1000).forEach(name -> see(name, 50));
    assertThat(names()).hasSize(21).containsAll(numbered("hot", 20));
  }

  @Test
  void patternsThatWentColdMakeWay() {
    numbered("old", 20).forEach(name -> see(name, 1000));
    now += Duration.ofMinutes(10).toNanos();
    numbered("new", 20).forEach(name -> see(name, 20));
    assertThat(patterns.size()).isEqualTo(20);
    assertThat(names()).containsAll(numbered("new", 20));
  }

  private void see(String name, int times) {
    IntStream.range(0, times).forEach(i -> see(name));
  }

  private KeyPattern see(String name) {
    PatternText text = new PatternText(name.length());
    text.append(name.getBytes(US_ASCII), 0, name.length());
    return patterns.observe(text, now);
  }

  private List<String> names() {
    return patterns.all().stream().map(KeyPattern::name).toList();
  }

  private static List<String> numbered(String stem, int count) {
    return IntStream.range(0, count).mapToObj(i -> stem + i).toList();
  }
}

package dev.ephpm.kv.cli;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class HeapTrimmerTest {
  private static final long MB = 1 << 20;

  @Test
  void heapThatGrowsEmptyIsTrimmedEachTime() {
    HeapTrimmer trimmer = new HeapTrimmer(32 * MB);
    assertThat(trimmer.isDue(130 * MB, 40 * MB)).isTrue();
    assertThat(trimmer.isDue(60 * MB, 40 * MB)).isFalse();
    assertThat(trimmer.isDue(130 * MB, 40 * MB)).isTrue();
  }

  @Test
  void heapThatIsInUseOrCannotShrinkIsLetBe() {
    assertThat(new HeapTrimmer(32 * MB).isDue(900 * MB, 600 * MB)).isFalse();
    assertThat(new HeapTrimmer(2048 * MB).isDue(2048 * MB, 40 * MB)).isFalse();
  }
}

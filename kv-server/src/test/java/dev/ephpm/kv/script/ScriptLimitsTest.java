package dev.ephpm.kv.script;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class ScriptLimitsTest {
  private static final long MB = 1 << 20;

  @Test
  void scriptsShareAQuarterOfTheHeap() {
    ScriptLimits limits = new ScriptLimits(Duration.ofSeconds(1), 256 * MB, 320 * MB);
    assertThatThrownBy(() -> limits.regrant(0, 41 * MB)).hasMessageEndingWith("limit of 40 MB");

    long first = limits.regrant(limits.regrant(0, 10 * MB), 40 * MB);
    assertThat(limits.regrant(0, MB)).isGreaterThan(MB);
    assertThatThrownBy(() -> limits.regrant(0, 40 * MB)).hasMessageContaining("Other scripts");
    limits.release(first);
    assertThat(limits.regrant(0, 40 * MB)).isEqualTo(first);
  }
}

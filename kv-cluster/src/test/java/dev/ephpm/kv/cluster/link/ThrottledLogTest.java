package dev.ephpm.kv.cluster.link;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Test;
import org.slf4j.LoggerFactory;

class ThrottledLogTest {
  @Test
  void writesEachLineOnceAPeriodAndFewInAll() {
    AtomicLong clock = new AtomicLong();
    ThrottledLog warnings = new ThrottledLog(LoggerFactory.getLogger("throttled"), clock::get);
    try (LogCapture log = new LogCapture()) {
      for (int i = 0; i < 1000; i++) {
        warnings.warn("peer " + i / 2);
      }
      assertThat(log.lines()).hasSize(ThrottledLog.LINES_PER_PERIOD).doesNotHaveDuplicates();

      clock.addAndGet(ThrottledLog.PERIOD_NANOS);
      warnings.warn("peer 0");
      assertThat(log.lines()).hasSize(ThrottledLog.LINES_PER_PERIOD + 1).endsWith("peer 0");
    }
  }
}

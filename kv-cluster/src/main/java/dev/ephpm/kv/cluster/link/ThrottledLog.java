package dev.ephpm.kv.cluster.link;

import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.slf4j.Logger;

/** Warnings that peers can cause at will: each line once a period, and few lines in all. */
public final class ThrottledLog {
  static final long PERIOD_NANOS = TimeUnit.SECONDS.toNanos(30);
  static final int LINES_PER_PERIOD = 32;

  private final Logger log;
  private final LongSupplier nanoClock;
  private final Set<String> written = new HashSet<>();
  private long periodStart;

  /** Writes to the given logger. */
  public ThrottledLog(Logger log) {
    this(log, System::nanoTime);
  }

  ThrottledLog(Logger log, LongSupplier nanoClock) {
    this.log = log;
    this.nanoClock = nanoClock;
    this.periodStart = nanoClock.getAsLong();
  }

  /** Logs the line, unless it or too many others were logged in this period. */
  public synchronized void warn(String line) {
    long now = nanoClock.getAsLong();
    if (now - periodStart >= PERIOD_NANOS) {
      periodStart = now;
      written.clear();
    }
    if (written.size() < LINES_PER_PERIOD && written.add(line)) {
      log.warn("{}", line);
    }
  }
}

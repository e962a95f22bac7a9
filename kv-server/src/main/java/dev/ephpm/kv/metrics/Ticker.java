package dev.ephpm.kv.metrics;

import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;

/**
 * A coarse clock that costs one load to read, for a thread that runs so many commands that reading
 * the real one around each would slow it. It ticks four times within the slow threshold, so a slow
 * command sees it move. It runs for a second at a time and on request, so an idle node sleeps.
 */
final class Ticker implements AutoCloseable {
  /** What {@link #now} gives while the clock stands. */
  static final long STOPPED = Long.MIN_VALUE;

  private static final long RUN_NANOS = 1_000_000_000;
  private static final long SHORTEST_PERIOD_NANOS = 250_000;
  private static final long LONGEST_PERIOD_NANOS = 25_000_000;

  private final LongSupplier clock;
  private final SlowLog slowLog;
  private final Thread thread = new Thread(this::run, "ephpm-kv-ticker");
  private final AtomicBoolean started = new AtomicBoolean();
  private volatile long now = STOPPED;
  private volatile boolean wanted;
  private volatile boolean closed;

  Ticker(LongSupplier clock, SlowLog slowLog) {
    this.clock = clock;
    this.slowLog = slowLog;
    thread.setDaemon(true);
  }

  /** The time of the last tick, as an even number. */
  long now() {
    return now;
  }

  /** Has no effect if the threshold is so low that ticking would cost more than it saves. */
  void wind() {
    if (period() >= SHORTEST_PERIOD_NANOS) {
      wanted = true;
      if (started.compareAndSet(false, true)) {
        thread.start();
      }
      LockSupport.unpark(thread);
    }
  }

  @Override
  public void close() {
    closed = true;
    LockSupport.unpark(thread);
  }

  private void run() {
    while (!closed) {
      if (wanted) {
        tickForAWhile();
      } else {
        LockSupport.park();
      }
    }
  }

  private void tickForAWhile() {
    long start = clock.getAsLong();
    for (long time = start;
        time - start < RUN_NANOS && period() >= SHORTEST_PERIOD_NANOS && !closed;
        time = clock.getAsLong()) {
      now = time & ~1L;
      LockSupport.parkNanos(period());
    }
    wanted = false;
    now = STOPPED;
  }

  private long period() {
    return Math.min(slowLog.thresholdNanos() / 4, LONGEST_PERIOD_NANOS);
  }
}

package dev.ephpm.kv.cluster.protocol;

/**
 * The time that all members share, and the hybrid logical clock on top of it.
 *
 * <p>Deadlines are absolute and every node expires keys by itself, so the members follow the clock
 * of one of them. That one drifts towards its own wall clock, so the time does not jump when the
 * duty passes to another.
 */
final class ClusterClock {
  private static final int COUNTER_BITS = 16;
  private static final long LEAP_MILLIS = 10_000;

  private final Environment environment;
  private volatile long offset;
  private long last;
  private boolean inStep;

  ClusterClock(Environment environment) {
    this.environment = environment;
  }

  /** Returns what to add to this machine's clock. Safe on any thread. */
  long offset() {
    return offset;
  }

  long millis() {
    return environment.wallMillis() + offset;
  }

  /**
   * Corrects this clock as little as agrees with a reading that is at most so old. Once in step, it
   * takes two readings in a row: one may have been on its way while both clocks were set.
   */
  void follow(long reading, long maxAge) {
    long wall = environment.wallMillis();
    long corrected = Math.min(Math.max(wall + offset, reading), reading + maxAge) - wall;
    boolean agrees = corrected == offset;
    if (!inStep) {
      offset = corrected;
    }
    inStep = agrees;
  }

  void driftHome() {
    long current = offset;
    offset = current - Long.signum(current);
  }

  /** Returns a time after all that were returned or observed. */
  long next() {
    last = Math.max(last + 1, millis() << COUNTER_BITS);
    return last;
  }

  /**
   * After a restart of the whole cluster, makes new writes later than any unacknowledged one that
   * is on the disk of a node yet to return, whose clock may have been ahead.
   */
  void leap() {
    last = next() + (LEAP_MILLIS << COUNTER_BITS);
  }

  void observe(long time) {
    last = Math.max(last, time);
  }
}

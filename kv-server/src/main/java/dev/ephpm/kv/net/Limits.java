package dev.ephpm.kv.net;

import java.util.concurrent.atomic.AtomicLong;

/** The bounds on connections, and the account of the memory that all their buffers share. */
public final class Limits {
  /** The largest request before logging in. */
  static final int ANONYMOUS_REQUEST_BYTES = 16 << 10;

  static final long LOGIN_MILLIS = 10_000;

  /** A connection with this much unsent output has no more of its requests run. */
  static final int OUTPUT_PAUSE_BYTES = 2 << 20;

  /** A subscriber or monitor with this much unsent output is closed. */
  static final int SUBSCRIBER_OUTPUT_BYTES = 32 << 20;

  /** A connection with this many replies under way has no more of its requests run. */
  static final int PENDING_REPLIES = 1024;

  /** What a connection may hold even when the shared budget is spent. */
  static final int GUARANTEED_BYTES = 16 << 10;

  private static final long SMALLEST_BUDGET = 256 << 20;

  private final int maxRequestBytes;
  private final long budget;
  private final AtomicLong buffered = new AtomicLong();
  private volatile int maxConnections;
  private volatile int idleSeconds;

  public Limits(int maxConnections, int maxRequestBytes, int idleSeconds) {
    this.maxConnections = maxConnections;
    this.maxRequestBytes = maxRequestBytes;
    this.idleSeconds = idleSeconds;
    this.budget = Math.max(SMALLEST_BUDGET, 3L * maxRequestBytes);
  }

  public int maxConnections() {
    return maxConnections;
  }

  public void maxConnections(int maxConnections) {
    this.maxConnections = maxConnections;
  }

  /** How long a connection may be silent; 0 is for ever. */
  public int idleSeconds() {
    return idleSeconds;
  }

  public void idleSeconds(int idleSeconds) {
    this.idleSeconds = idleSeconds;
  }

  public int maxRequestBytes() {
    return maxRequestBytes;
  }

  /** What the buffers of all connections hold now. */
  public long bufferedBytes() {
    return buffered.get();
  }

  void charge(long bytes) {
    buffered.addAndGet(bytes);
  }

  /** Whether a connection that holds this much may take that much more. */
  boolean allows(long held, long more) {
    return held + more <= GUARANTEED_BYTES || buffered.get() + more <= budget;
  }

  boolean isSpent() {
    return buffered.get() > budget;
  }

  String budgetError() {
    return "ERR the buffers of all connections together are full (" + (budget >> 20) + " MB)";
  }
}

package dev.ephpm.kv.cli;

import java.util.concurrent.locks.LockSupport;

/**
 * Keeps the heap near what is live while the daemon is busy. G1 grows the heap for as long as
 * collecting takes over 1% of the time, and shrinks it only in a marking cycle, which a heap of
 * short-lived garbage never needs. So this asks for one, which the JVM's flags make concurrent.
 */
final class HeapTrimmer {
  private static final long SLACK_BYTES = 32 << 20;
  private static final long INTERVAL_NANOS = 2_000_000_000L;

  /** The heap's lowest size since the last request, so that one which cannot shrink is let be. */
  private long lowest;

  HeapTrimmer(long initialSize) {
    lowest = initialSize;
  }

  static void start() {
    Runtime runtime = Runtime.getRuntime();
    HeapTrimmer trimmer = new HeapTrimmer(runtime.totalMemory());
    Thread thread = new Thread(() -> trimmer.watch(runtime), "ephpm-kv-heap");
    thread.setDaemon(true);
    thread.start();
  }

  /** Whether a heap of this size has grown since the last request, and is mostly empty. */
  boolean isDue(long size, long used) {
    boolean due = size > lowest + SLACK_BYTES && size > 2 * used + SLACK_BYTES;
    lowest = due ? size : Math.min(lowest, size);
    return due;
  }

  private void watch(Runtime runtime) {
    while (!Thread.currentThread().isInterrupted()) {
      LockSupport.parkNanos(INTERVAL_NANOS);
      long size = runtime.totalMemory();
      if (isDue(size, size - runtime.freeMemory())) {
        System.gc();
      }
    }
  }
}

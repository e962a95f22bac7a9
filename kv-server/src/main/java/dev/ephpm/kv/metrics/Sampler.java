package dev.ephpm.kv.metrics;

import java.util.random.RandomGenerator;

/**
 * Chooses which runs of one command on one thread are looked at closely: all of them while they are
 * few, and otherwise one or two thousand a second.
 *
 * <p>Each run is chosen with the same chance, one in {@code stride}, and then stands for that many.
 * A fixed step would keep meeting the same place in a client's repeating pipeline.
 */
final class Sampler {
  private static final int WINDOW_SAMPLES = 256;
  private static final long SHORT_WINDOW_NANOS = 100_000_000;
  private static final long LONG_WINDOW_NANOS = 400_000_000;
  private static final long STALE_WINDOW_NANOS = 1_000_000_000;
  private static final int MAX_STRIDE = 2048;

  private final RandomGenerator random;
  private long windowStart;
  private int samples;
  private int stride = 1;
  private int countdown;
  private int weight;

  Sampler(RandomGenerator random, long now) {
    this.random = random;
    this.windowStart = now;
  }

  /** Whether this run is passed over. If not, {@link #take} follows. */
  boolean skips(long now) {
    return --countdown > 0 && now - windowStart < STALE_WINDOW_NANOS;
  }

  void take(long now) {
    long elapsed = now - windowStart;
    if (elapsed >= STALE_WINDOW_NANOS) {
      weight = 1;
      startWindow(now, 1);
    } else {
      weight = stride;
      if (++samples == WINDOW_SAMPLES) {
        startWindow(now, strideAfter(elapsed));
      }
    }
    countdown =
        stride == 1 ? 1 : 1 + (int) (Math.log(1 - random.nextDouble()) / Math.log1p(-1.0 / stride));
  }

  /** How many runs the last sample stands for. */
  int weight() {
    return weight;
  }

  private int strideAfter(long windowNanos) {
    if (windowNanos < SHORT_WINDOW_NANOS) {
      return Math.min(MAX_STRIDE, 2 * stride);
    }
    return windowNanos > LONG_WINDOW_NANOS ? Math.max(1, stride / 2) : stride;
  }

  private void startWindow(long now, int newStride) {
    windowStart = now;
    samples = 0;
    stride = newStride;
  }
}

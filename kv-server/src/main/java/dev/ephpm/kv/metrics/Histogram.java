package dev.ephpm.kv.metrics;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLongArray;

/** Durations, counted in fixed buckets. Any thread may record, and none waits for another. */
public final class Histogram {
  private static final long[] COMMAND_BOUNDS =
      nanos(1, 2.5, 5, 10, 25, 100, 250, 1e3, 2.5e3, 1e4, 2.5e4, 1e5, 1e6);
  private static final long[] WAIT_BOUNDS =
      nanos(1e3, 5e3, 2.5e4, 1e5, 2.5e5, 5e5, 1e6, 2.5e6, 5e6, 1e7, 3e7);

  private final long[] bounds;

  /** One cell a bound, one for what is beyond the last, and the sum. */
  private final AtomicLongArray cells;

  private Histogram(long[] bounds) {
    this.bounds = bounds;
    this.cells = new AtomicLongArray(bounds.length + 2);
  }

  /** From a microsecond to a second. */
  static Histogram forCommands() {
    return new Histogram(COMMAND_BOUNDS);
  }

  /** From a millisecond to half a minute. */
  static Histogram forWaits() {
    return new Histogram(WAIT_BOUNDS);
  }

  /** Records a duration that stands for this many. */
  void record(long nanos, int weight) {
    int bucket = 0;
    while (bucket < bounds.length && nanos > bounds[bucket]) {
      bucket++;
    }
    cells.addAndGet(bucket, weight);
    cells.addAndGet(bounds.length + 1, nanos * weight);
  }

  /** The inclusive upper bound of each bucket; the last is infinite. */
  public double[] boundSeconds() {
    double[] seconds = new double[bounds.length + 1];
    Arrays.setAll(seconds, i -> i < bounds.length ? bounds[i] / 1e9 : Double.POSITIVE_INFINITY);
    return seconds;
  }

  /** The count in each bucket alone. */
  public long[] counts() {
    long[] counts = new long[bounds.length + 1];
    Arrays.setAll(counts, cells::get);
    return counts;
  }

  public long count() {
    return Arrays.stream(counts()).sum();
  }

  public double sumSeconds() {
    return cells.get(bounds.length + 1) / 1e9;
  }

  /** A quantile, interpolated within its bucket as Prometheus does; 0 if nothing is recorded. */
  public double quantileSeconds(double quantile) {
    long[] counts = counts();
    double rank = quantile * Arrays.stream(counts).sum();
    for (int i = 0; i < bounds.length; rank -= counts[i++]) {
      if (rank <= counts[i]) {
        long from = i == 0 ? 0 : bounds[i - 1];
        return (from + (bounds[i] - from) * rank / Math.max(1, counts[i])) / 1e9;
      }
    }
    return bounds[bounds.length - 1] / 1e9;
  }

  private static long[] nanos(double... micros) {
    long[] nanos = new long[micros.length];
    for (int i = 0; i < micros.length; i++) {
      nanos[i] = Math.round(1000 * micros[i]);
    }
    return nanos;
  }
}

package dev.ephpm.kv.metrics;

import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.Store;
import java.util.Map;
import java.util.Optional;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * How many keys and bytes each pattern has. It is taken only when someone asks, and in short steps
 * on an I/O thread, because another thread could lose its processor while it holds a shard's lock.
 */
public final class Census {
  /** The keys of one pattern, and the memory that they take. */
  public record Share(double keys, double bytes) {
    public static final Share NONE = new Share(0, 0);

    Share plus(Share other) {
      return new Share(keys + other.keys, bytes + other.bytes);
    }

    Share times(double keyFactor, double byteFactor) {
      return new Share(keys * keyFactor, bytes * byteFactor);
    }
  }

  private static final long FRESH_NANOS = TimeUnit.SECONDS.toNanos(10);
  private static final long PATIENCE_MILLIS = 1000;

  private final Store store;
  private final Statistics statistics;
  private final Executor ioThread;
  private final SplittableRandom random;
  private @Nullable Access access;
  private CompletableFuture<?> taking = CompletableFuture.completedFuture(null);
  private long begunAt;
  private volatile @Nullable Map<String, Share> latest;

  public Census(Store store, Statistics statistics, Executor ioThread, SplittableRandom random) {
    this.store = store;
    this.statistics = statistics;
    this.ioThread = ioThread;
    this.random = random;
    this.begunAt = statistics.nanoTime() - FRESH_NANOS;
  }

  /**
   * By the pattern's name, or empty until a first count has ended. Waits a moment for a new count
   * if the last one is old.
   */
  public synchronized Optional<Map<String, Share>> shares() {
    Patterns patterns = statistics.patterns();
    long now = statistics.nanoTime();
    if (patterns != null && taking.isDone() && now - begunAt >= FRESH_NANOS) {
      begunAt = now;
      access = access == null ? store.newAccess() : access;
      Survey survey = new Survey(access, patterns, statistics.newDigest(), random, now);
      taking = survey.start(ioThread).whenComplete(this::finish).exceptionally(logged -> Map.of());
      taking.copy().completeOnTimeout(null, PATIENCE_MILLIS, TimeUnit.MILLISECONDS).join();
    }
    return Optional.ofNullable(latest);
  }

  private void finish(@Nullable Map<String, Share> shares, @Nullable Throwable failure) {
    latest = shares;
    if (failure != null) {
      LoggerFactory.getLogger(Census.class)
          .error("Counting the keys of each pattern failed", failure);
    }
  }
}

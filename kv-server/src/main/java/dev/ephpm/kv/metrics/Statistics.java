package dev.ephpm.kv.metrics;

import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.CommandTable;
import dev.ephpm.kv.command.Probe;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** What the probes of all threads have measured. */
public final class Statistics implements AutoCloseable {
  private final LongSupplier clock;
  private final SplittableRandom seeds;
  private final List<String> sessionPrefixes;
  private final SlowLog slowLog;
  private final Ticker ticker;
  private final Histogram lockWaits = Histogram.forWaits();
  private final AtomicLong lockTimeouts = new AtomicLong();
  private final @Nullable Patterns patterns;
  private final AtomicReferenceArray<@Nullable Histogram> durations =
      new AtomicReferenceArray<>(CommandTable.MAX_COMMANDS);

  /**
   * Starts with nothing measured.
   *
   * @param maxPatterns 0 to keep no statistics per pattern
   * @param sessionPrefixes what follows one of these in a key is never shown
   * @param clock in nanoseconds, and never going back
   */
  public Statistics(
      long slowNanos,
      int maxPatterns,
      List<String> sessionPrefixes,
      LongSupplier clock,
      SplittableRandom seeds) {
    this.clock = clock;
    this.seeds = seeds;
    this.sessionPrefixes = sessionPrefixes;
    this.slowLog = new SlowLog(slowNanos);
    this.ticker = new Ticker(clock, slowLog);
    this.patterns = maxPatterns == 0 ? null : new Patterns(maxPatterns, clock.getAsLong());
  }

  /** A probe for one more thread. */
  public synchronized Probe newProbe() {
    return new CommandProbe(this, clock, seeds.split());
  }

  public SlowLog slowLog() {
    return slowLog;
  }

  /** How long commands have waited for a session's lock, whatever came of it. */
  public Histogram lockWaits() {
    return lockWaits;
  }

  public long lockTimeouts() {
    return lockTimeouts.get();
  }

  /** Null if they are switched off. */
  public @Nullable Patterns patterns() {
    return patterns;
  }

  /** Null until the command has been timed. */
  public @Nullable Histogram findDurations(Command command) {
    return durations.get(command.id());
  }

  @Override
  public void close() {
    ticker.close();
  }

  Histogram durationsOf(Command command) {
    Histogram known = findDurations(command);
    if (known != null) {
      return known;
    }
    Histogram made = Histogram.forCommands();
    Histogram raced = durations.compareAndExchange(command.id(), null, made);
    return raced == null ? made : raced;
  }

  void recordLockWait(long nanos, boolean timedOut) {
    lockWaits.record(nanos, 1);
    if (timedOut) {
      lockTimeouts.incrementAndGet();
    }
  }

  KeyDigest newDigest() {
    return new KeyDigest(sessionPrefixes);
  }

  long nanoTime() {
    return clock.getAsLong();
  }

  Ticker ticker() {
    return ticker;
  }
}

package dev.ephpm.kv.metrics;

import dev.ephpm.kv.command.Call;
import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.CommandTable;
import dev.ephpm.kv.command.Flags;
import dev.ephpm.kv.command.Probe;
import dev.ephpm.kv.lock.SessionLocks;
import dev.ephpm.resp.Request;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Times one thread's commands. Under load the usual command costs a countdown and two looks at the
 * {@link Ticker}; only a sample, or a command that saw a tick, goes on to read the real clock.
 *
 * <p>{@link #begin} returns the starting time, with the lowest bit set for a sample. A slow command
 * is always recorded, and stands for itself alone, so the tail of a histogram is not an estimate.
 */
final class CommandProbe implements Probe {
  /** This many readings of the real clock within this time are worth starting the ticker for. */
  private static final int BUSY_READINGS = 2048;

  private static final long BUSY_NANOS = 50_000_000;

  private final Statistics statistics;
  private final LongSupplier clock;
  private final Ticker ticker;
  private final RandomGenerator random;
  private final KeyDigest digest;
  private final @Nullable Sampler[] samplers = new Sampler[CommandTable.MAX_COMMANDS];

  /** A real time from before the present outermost command, which is often later than the tick. */
  private long lastReading;

  private int readings;
  private long readingsSince;
  private long hitsBefore;
  private long missesBefore;

  CommandProbe(Statistics statistics, LongSupplier clock, RandomGenerator random) {
    this.statistics = statistics;
    this.clock = clock;
    this.ticker = statistics.ticker();
    this.random = random;
    this.digest = statistics.newDigest();
    this.lastReading = clock.getAsLong();
    this.readingsSince = lastReading;
  }

  @Override
  public long begin(Call call) {
    long now = ticker.now();
    if (now == Ticker.STOPPED) {
      now = readClockAndCount();
    }
    Sampler sampler = samplers[call.command().id()];
    return sampler != null && sampler.skips(now) ? now : beginSample(call, now);
  }

  @Override
  public void end(Call call, long begun, boolean failed) {
    if (begun != ticker.now()) {
      measure(call, begun, failed);
    }
  }

  @Override
  public void waited(Command command, long millis, boolean timedOut) {
    if (command.name().equals(SessionLocks.LOCK_COMMAND)) {
      statistics.recordLockWait(TimeUnit.MILLISECONDS.toNanos(millis), timedOut);
    }
  }

  private long readClockAndCount() {
    long now = clock.getAsLong();
    if (++readings == BUSY_READINGS) {
      if (now - readingsSince < BUSY_NANOS) {
        ticker.wind();
      }
      readings = 0;
      readingsSince = now;
    }
    return now & ~1L;
  }

  private long beginSample(Call call, long now) {
    int id = call.command().id();
    Sampler sampler = samplers[id];
    if (sampler == null) {
      sampler = new Sampler(random, now);
      samplers[id] = sampler;
    }
    sampler.take(now);
    hitsBefore = call.counters().hits();
    missesBefore = call.counters().misses();
    return clock.getAsLong() | 1;
  }

  private void measure(Call call, long begun, boolean failed) {
    long now = clock.getAsLong();
    long nanos = Math.max(0, Math.min(now - (begun & ~1L), now - lastReading));
    if (call.outer() == null) {
      lastReading = now;
    }
    boolean sampled = (begun & 1) != 0;
    boolean slow = nanos >= statistics.slowLog().thresholdNanos();
    // A command that is run anew, or on another thread, is measured then.
    if ((sampled || slow) && !call.isWaiting() && !call.isHandedOver()) {
      int weight = sampled ? Objects.requireNonNull(samplers[call.command().id()]).weight() : 0;
      record(call, nanos, slow, weight, failed, now);
    }
  }

  private void record(Call call, long nanos, boolean slow, int sample, boolean failed, long now) {
    Command command = call.command();
    int weight = slow ? 1 : sample;
    boolean firstRun = statistics.findDurations(command) == null;
    call.counters().addTime(command, nanos * weight);
    statistics.durationsOf(command).record(nanos, weight);

    // A script is slow as a whole; within a transaction each command is the client's own.
    Call outer = call.outer();
    boolean logged = slow && (outer == null || !outer.command().is(Flags.SCRIPT));
    KeyPattern pattern = patternOf(call, now);
    if (pattern != null) {
      pattern.record(KeyPattern.Kind.of(command), failed, nanos, weight, logged);
      if (sample > 0 && !command.is(Flags.SCRIPT)) {
        pattern.recordLookups(
            sample * (call.counters().hits() - hitsBefore),
            sample * (call.counters().misses() - missesBefore));
      }
    }
    if (logged) {
      statistics.slowLog().add(call, nanos, firstRun, digest, now);
    }
  }

  private @Nullable KeyPattern patternOf(Call call, long now) {
    Patterns patterns = statistics.patterns();
    Request request = call.request();
    if (patterns == null || call.command().keys().count(request) == 0) {
      return null;
    }
    int key = call.command().keys().position(request, 0);
    return patterns.observe(
        digest.of(request.buffer(), request.offset(key), request.length(key)), now);
  }
}

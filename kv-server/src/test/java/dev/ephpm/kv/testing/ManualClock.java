package dev.ephpm.kv.testing;

import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.concurrent.atomic.AtomicLong;

/** A clock that moves only when a test moves it. */
public final class ManualClock implements InstantSource {
  public static final long START = 1_800_000_000_000L;

  private final AtomicLong millis = new AtomicLong(START);

  public void advance(Duration time) {
    advance(time.toMillis());
  }

  public void advance(long byMillis) {
    millis.addAndGet(byMillis);
  }

  @Override
  public long millis() {
    return millis.get();
  }

  @Override
  public Instant instant() {
    return Instant.ofEpochMilli(millis());
  }
}

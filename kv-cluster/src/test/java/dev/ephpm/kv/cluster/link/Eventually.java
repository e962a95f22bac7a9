package dev.ephpm.kv.cluster.link;

import java.time.Duration;
import org.awaitility.Awaitility;
import org.awaitility.core.ThrowingRunnable;

/** Waits for an assertion to hold, with patience enough for a busy machine. */
public final class Eventually {
  private Eventually() {}

  public static void eventually(ThrowingRunnable assertion) {
    Awaitility.await()
        .pollInterval(Duration.ofMillis(20))
        .atMost(Duration.ofSeconds(60))
        .untilAsserted(assertion);
  }
}

package dev.ephpm.kv.faults;

import java.time.Duration;
import java.util.concurrent.Callable;
import org.awaitility.Awaitility;
import org.awaitility.core.ConditionFactory;

/** Waits long enough for several JVMs to start on a machine that is busy with other work. */
final class Patience {
  private Patience() {}

  static void await(String what, Callable<Boolean> condition) {
    await(what).until(condition);
  }

  static ConditionFactory await(String what) {
    return Awaitility.await(what)
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(100))
        .atMost(Duration.ofMinutes(3));
  }
}

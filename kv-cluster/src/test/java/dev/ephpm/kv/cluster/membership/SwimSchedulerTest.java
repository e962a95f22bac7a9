package dev.ephpm.kv.cluster.membership;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.channel.embedded.EmbeddedChannel;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;

class SwimSchedulerTest {
  private final EmbeddedChannel clock = new EmbeddedChannel();
  private final AtomicInteger fired = new AtomicInteger();
  private final SwimScheduler suspicions =
      new SwimScheduler(clock.eventLoop(), Duration.ofMillis(1500));

  @BeforeEach
  void freeze() {
    clock.freezeTime();
  }

  private void jump(long millis) {
    clock.advanceTimeBy(millis, MILLISECONDS);
    clock.runPendingTasks();
  }

  private void run(long millis) {
    for (int i = 0; i < millis; i += 10) {
      jump(10);
    }
  }

  @Test
  void aSuspicionTakesItsFixedTimeWhateverScaleCubeAsksFor() {
    suspicions.schedule(fired::incrementAndGet, 9000, MILLISECONDS);
    run(1490);
    assertThat(fired).hasValue(0);
    run(10);
    assertThat(fired).hasValue(1);
  }

  @Test
  void aPauseOfAnyLengthCountsAsOneStep() {
    suspicions.schedule(fired::incrementAndGet, 1500, MILLISECONDS);
    jump(60_000);
    run(1490 - SwimScheduler.STEP_MILLIS);
    assertThat(fired).hasValue(0);
    run(10);
    assertThat(fired).hasValue(1);
  }

  @Test
  void aTimerCanBeCancelledBetweenSteps() {
    Disposable timer = suspicions.schedule(fired::incrementAndGet, 1500, MILLISECONDS);
    run(700);
    timer.dispose();
    run(2000);
    assertThat(fired).hasValue(0);
  }

  @Test
  void aPeriodicTaskDoesNotCatchUpAfterAPause() {
    suspicions.schedulePeriodically(fired::incrementAndGet, 100, 100, MILLISECONDS);
    jump(60_000);
    run(100);
    assertThat(fired).hasValue(2);
  }
}

package dev.ephpm.kv.cluster.membership;

import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;
import reactor.core.scheduler.Scheduler;
import reactor.core.scheduler.Schedulers;

/**
 * Runs ScaleCube on the membership thread, with timers that stand still while this node does.
 *
 * <p>A delay is served in short steps, one after another. A pause of any length then uses up one
 * step, so a node that wakes has time to read the answers that wait in its sockets before it gives
 * up on anyone; and a node short of CPU grows more patient by as much as it is late.
 */
final class SwimScheduler implements Scheduler {
  static final long STEP_MILLIS = 50;

  private final ScheduledExecutorService loop;
  private final Scheduler tasks;
  private final @Nullable Duration fixedDelay;

  /** With a {@code fixedDelay}, every one-off timer takes that long, whatever it asks for. */
  SwimScheduler(ScheduledExecutorService loop, @Nullable Duration fixedDelay) {
    this.loop = loop;
    this.tasks = Schedulers.fromExecutor(loop);
    this.fixedDelay = fixedDelay;
  }

  @Override
  public Disposable schedule(Runnable task) {
    return tasks.schedule(task);
  }

  @Override
  public Disposable schedule(Runnable task, long delay, TimeUnit unit) {
    Disposable.Swap timer = Disposables.swap();
    step(task, fixedDelay != null ? fixedDelay.toMillis() : unit.toMillis(delay), timer);
    return timer;
  }

  /** Keeps a fixed delay, not a fixed rate, which would fire in a burst after a pause. */
  @Override
  public Disposable schedulePeriodically(Runnable task, long first, long period, TimeUnit unit) {
    return cancelling(loop.scheduleWithFixedDelay(task, first, period, unit));
  }

  @Override
  public Worker createWorker() {
    return tasks.createWorker();
  }

  private void step(Runnable task, long millisLeft, Disposable.Swap timer) {
    Runnable next =
        millisLeft <= STEP_MILLIS ? task : () -> step(task, millisLeft - STEP_MILLIS, timer);
    long wait = Math.min(millisLeft, STEP_MILLIS);
    timer.replace(cancelling(loop.schedule(next, wait, TimeUnit.MILLISECONDS)));
  }

  private static Disposable cancelling(Future<?> future) {
    return () -> future.cancel(false);
  }
}

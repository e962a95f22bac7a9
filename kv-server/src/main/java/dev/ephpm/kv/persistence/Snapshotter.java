package dev.ephpm.kv.persistence;

import java.io.IOException;
import java.time.InstantSource;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The thread that takes snapshots: when asked, when the files have grown, and to mend them. */
final class Snapshotter {
  private static final Logger LOG = LoggerFactory.getLogger(Snapshotter.class);

  private static final long TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
  private static final long MAX_BACKOFF_NANOS = TimeUnit.SECONDS.toNanos(10);
  private static final long MAX_GATE_WAIT_NANOS = TimeUnit.MILLISECONDS.toNanos(10);

  /** Where it shares a processor with clients, they get it back after about this long. */
  private static final long BURST_NANOS = 300_000;

  private static final long REST_NANOS = 50_000;

  /**
   * How the snapshots have gone.
   *
   * @param groups how many the journal had taken when the last good one began
   */
  record Tally(long taken, long failed, boolean lastOk, long time, long millis, long groups) {}

  private final Archive archive;
  private final InstantSource clock;
  private final Thread thread = new Thread(this::run, "ephpm-kv-snapshot");
  private @Nullable CompletableFuture<@Nullable String> next;
  private boolean running;
  private boolean runningOnRequest;
  private volatile boolean stopping;
  private volatile Tally tally;

  Snapshotter(Archive archive, InstantSource clock) {
    this.archive = archive;
    this.clock = clock;
    this.tally = new Tally(0, 0, true, clock.millis(), -1, 0);
  }

  void start() {
    thread.setDaemon(true);
    thread.start();
  }

  /** Asks for a snapshot that begins after now. The result is why it failed, or null. */
  synchronized CompletableFuture<@Nullable String> request() {
    if (next == null) {
      next = new CompletableFuture<>();
      LockSupport.unpark(thread);
    }
    return next;
  }

  synchronized boolean isRunning() {
    return running || next != null;
  }

  synchronized boolean isRequested() {
    return runningOnRequest || next != null;
  }

  Tally tally() {
    return tally;
  }

  /** Gives up a snapshot that is under way. */
  void stop() throws InterruptedException {
    stopping = true;
    LockSupport.unpark(thread);
    thread.join();
  }

  /** Takes a snapshot on the calling thread. Returns why it failed, or null. */
  @Nullable String take() {
    long begun = System.nanoTime();
    long groups = archive.journal().groups();
    Tally old = tally;
    String reason;
    try {
      copy(archive.begin(Snapshot.Stride.USUAL));
      archive.finish();
      long millis = TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - begun);
      tally = new Tally(old.taken() + 1, old.failed(), true, clock.millis(), millis, groups);
      LOG.debug("Wrote a snapshot of {} bytes in {} ms", archive.snapshotBytes(), millis);
      return null;
    } catch (IOException e) {
      reason = DataDirectory.reason(e);
      if (old.lastOk() && !stopping) {
        LOG.error("Cannot write a snapshot: {}", reason);
      }
    } catch (RuntimeException | OutOfMemoryError e) {
      reason = "internal error; see the log";
      LOG.error("A snapshot failed unexpectedly", e);
    }
    archive.abandon(reason);
    tally = new Tally(old.taken(), old.failed() + 1, false, old.time(), old.millis(), old.groups());
    return reason;
  }

  private void run() {
    long backoff = 0;
    long notBefore = System.nanoTime();
    while (!stopping) {
      boolean due = System.nanoTime() - notBefore >= 0 && archive.isSnapshotDue();
      CompletableFuture<@Nullable String> request = claim(due);
      if (request == null && !due) {
        LockSupport.parkNanos(TICK_NANOS);
        continue;
      }
      String failure = take();
      release();
      backoff = failure == null ? 0 : Math.min(MAX_BACKOFF_NANOS, 2 * backoff + TICK_NANOS);
      notBefore = System.nanoTime() + backoff;
      if (request != null) {
        request.complete(failure);
      }
    }
    request().complete("the daemon is shutting down");
  }

  private synchronized @Nullable CompletableFuture<@Nullable String> claim(boolean due) {
    CompletableFuture<@Nullable String> request = next;
    next = null;
    runningOnRequest = request != null;
    running = due || runningOnRequest;
    return request;
  }

  private synchronized void release() {
    running = false;
    runningOnRequest = false;
  }

  private void copy(Snapshot snapshot) throws IOException {
    long burstStart = System.nanoTime();
    long gateWait = 0;
    for (Snapshot.Progress progress = snapshot.step();
        progress != Snapshot.Progress.DONE;
        progress = snapshot.step()) {
      if (stopping) {
        throw new IOException("the daemon is shutting down");
      }
      boolean barred = progress == Snapshot.Progress.BARRED;
      gateWait = barred ? Math.min(MAX_GATE_WAIT_NANOS, gateWait + REST_NANOS / 5) : 0;
      if (barred || System.nanoTime() - burstStart > BURST_NANOS) {
        LockSupport.parkNanos(barred ? gateWait : REST_NANOS);
        burstStart = System.nanoTime();
      }
    }
  }
}

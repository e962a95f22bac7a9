package dev.ephpm.kv.faults;

import static dev.ephpm.kv.faults.Patience.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.faults.Caller.UnknownOutcome;
import dev.ephpm.kv.testing.RespClient;
import java.io.UncheckedIOException;
import java.time.LocalTime;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/**
 * Clients on every node, whose every reply is checked. A disturbed node may give errors or drop its
 * clients; no node may give a wrong answer.
 */
final class Load implements AutoCloseable {
  private static final long SEED = Long.getLong("faults.seed", 1);
  private static final int CALLERS_PER_NODE = 2;
  private static final int STEPS_OF_PROGRESS = 60;

  private final ProcessCluster cluster;
  private final Promise promise;
  private final List<Activity> activities = new ArrayList<>();
  private final Map<Node, AtomicLong> steps = new ConcurrentHashMap<>();
  private final List<CompletableFuture<Void>> callers = new ArrayList<>();
  private final BlockingQueue<String> violations = new ArrayBlockingQueue<>(12);
  private volatile boolean stopped;

  Load(ProcessCluster cluster, Promise promise) {
    this.cluster = cluster;
    this.promise = promise;
    Activity registers = new Registers(promise);
    for (int i = 0; i < 2; i++) {
      activities.add(registers);
      activities.add(new Counter(promise, "INCR n" + i, "GET n" + i));
      activities.add(new Ledger(promise, "ledger" + i));
    }
    activities.add(new Counter(promise, "HINCRBY hash n 1", "HGET hash n"));
    activities.add(new Counter(promise, "ZINCRBY scores 1 n", "ZSCORE scores n"));
    if (promise.keepsWrites()) {
      activities.add(new Lock());
      activities.add(new Transfers());
    }
    cluster.running().forEach(this::include);
  }

  /** Gives the node clients, which connect whenever it listens. */
  void include(Node node) {
    AtomicLong count = new AtomicLong();
    steps.put(node, count);
    for (int i = 0; i < CALLERS_PER_NODE; i++) {
      Random random = new Random(SEED * 1000 + callers.size());
      Runnable work = () -> work(node, random, count);
      callers.add(CompletableFuture.runAsync(work, task -> new Thread(task).start()));
    }
  }

  /** Waits until the clients of every running node have done some more work. */
  void awaitProgress() {
    awaitProgress(cluster.running());
  }

  void awaitProgress(List<Node> nodes) {
    List<Long> before = nodes.stream().map(node -> steps.get(node).get()).toList();
    for (int i = 0; i < nodes.size(); i++) {
      AtomicLong count = steps.get(nodes.get(i));
      long goal = before.get(i) + STEPS_OF_PROGRESS;
      await("work on " + nodes.get(i), () -> count.get() >= goal || !violations.isEmpty());
    }
    assertThat(violations).isEmpty();
  }

  /** Stops the clients once the cluster is whole and has served them, and checks what it holds. */
  void finish() throws UnknownOutcome {
    cluster.awaitWhole();
    awaitProgress();
    close();
    callers.forEach(CompletableFuture::join);
    List<Node> nodes = cluster.running();
    if (promise == Promise.SYNC) {
      Contents.assertEqual(nodes);
    } else {
      Contents.awaitEqual(nodes);
    }
    try (RespClient client = nodes.get(0).connect()) {
      Caller auditor = new Caller("in the end", client, new Random(SEED), this::report);
      for (Activity activity : activities) {
        activity.audit(auditor);
      }
    }
    assertThat(violations).isEmpty();
  }

  @Override
  public void close() {
    stopped = true;
  }

  private void work(Node node, Random random, AtomicLong count) {
    while (!stopped) {
      int calm = node.calm();
      try (RespClient client = node.connect()) {
        Caller caller = new Caller(node.name, client, random, this::report);
        while (!stopped) {
          calm = node.calm();
          activities.get(random.nextInt(activities.size())).step(caller);
          count.incrementAndGet();
          if (steps.keySet().stream().anyMatch(Node::isBooting)) {
            pause();
          }
        }
      } catch (UnknownOutcome | UncheckedIOException e) {
        if (!node.wasDisturbedSince(calm)) {
          report(node + " was left alone, but " + e.getMessage());
        }
        pause();
      }
    }
  }

  /** Leaves the cores to a JVM that starts. */
  private static void pause() {
    LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(200));
  }

  private void report(String violation) {
    violations.offer(LocalTime.now(ZoneId.systemDefault()) + " " + violation + "\n");
  }
}

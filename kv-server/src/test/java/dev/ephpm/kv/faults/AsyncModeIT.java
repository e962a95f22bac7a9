package dev.ephpm.kv.faults;

import static dev.ephpm.kv.faults.Patience.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Writes that are acknowledged before the other nodes have them. */
class AsyncModeIT {
  private static final int FLOOD_KEYS = 200;
  private static final int FLOOD_ROUNDS = 100;
  private static final String FLOOD_VALUE = "x".repeat(32 << 10);

  @RegisterExtension
  static final ProcessCluster cluster =
      ProcessCluster.switched("cluster.kv.replication_mode=async");

  @Test
  void aPlannedRestartLosesNothing() throws Exception {
    try (Load load = new Load(cluster, Promise.ASYNC)) {
      load.awaitProgress();
      cluster.node(1).terminate();
      cluster.start(cluster.node(1));
      load.finish();
    }
  }

  @Test
  void aCrashAppliesNothingTwiceAndLeavesTheNodesEqual() throws Exception {
    try (Load load = new Load(cluster, Promise.CONVERGENCE)) {
      load.awaitProgress();
      cluster.node(0).kill();
      load.awaitProgress();
      cluster.start(cluster.node(0));
      load.finish();
    }
  }

  /** The flood is twice what a daemon's heap and buffers can hold together. */
  @Test
  void aSlowPeerHoldsTheWriterBackAndThenCatchesUp() {
    Node slow = cluster.node(2);
    cluster.network().slowDown(slow);
    Flood flood = new Flood(cluster.node(0));
    CompletableFuture<Integer> rounds = CompletableFuture.supplyAsync(flood::run);
    await(
        "some of the flood at the slow node",
        () -> rounds.isDone() || cluster.network().bytesDeliveredSlowly() > 12 << 20);
    flood.stopped = true;
    cluster.network().heal();

    int last = rounds.join();
    assertThat(last).as("rounds that the slow node let through").isLessThan(FLOOD_ROUNDS / 10);
    cluster.awaitWhole();
    assertThat(Contents.awaitEqual(cluster.running()).byKey())
        .hasSize(FLOOD_KEYS)
        .allSatisfy((key, value) -> assertThat(value).startsWith("$" + last + "x"));
  }

  private static final class Flood {
    private final Node node;
    volatile boolean stopped;

    Flood(Node node) {
      this.node = node;
    }

    /** Overwrites all keys in each round, and returns the number of the last. */
    int run() {
      try (RespClient client = node.connect()) {
        int round = 0;
        while (round < FLOOD_ROUNDS && !stopped) {
          String value = ++round + FLOOD_VALUE;
          assertThat(client.callMany(FLOOD_KEYS, i -> new Object[] {"SET", "flood:" + i, value}))
              .allSatisfy(reply -> assertThat(reply).hasToString("+OK"));
        }
        return round;
      }
    }
  }
}

package dev.ephpm.kv.faults;

import static dev.ephpm.kv.faults.Patience.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Splits where {@code min_members} is a majority, and a large value is on two nodes of three. */
class MajoritySplitIT {
  @RegisterExtension
  static final ProcessCluster cluster =
      ProcessCluster.switched("cluster.min_members=2", "cluster.kv.replication_factor=2");

  @Test
  void theNodeThatIsCutOffRefusesAndTheOthersLoseNothing() throws Exception {
    try (Load load = new Load(cluster, Promise.SYNC)) {
      for (Node alone : List.of(cluster.node(0), cluster.node(2))) {
        load.awaitProgress();
        alone.disturb();
        cluster.network().split(alone);
        awaitRefusal(alone);
        load.awaitProgress(cluster.running().stream().filter(n -> !n.equals(alone)).toList());
        cluster.network().heal();
        cluster.awaitWhole();
      }
      load.finish();
    }
  }

  @Test
  void aSplitWithoutAMajorityStopsAllAndLosesNothing() throws Exception {
    try (Load load = new Load(cluster, Promise.SYNC)) {
      load.awaitProgress();
      cluster.running().forEach(Node::disturb);
      cluster.network().split(cluster.node(1));
      cluster.node(2).kill();
      cluster.running().forEach(MajoritySplitIT::awaitRefusal);
      cluster.network().heal();
      load.awaitProgress();
      cluster.start(cluster.node(2));
      load.finish();
    }
  }

  private static void awaitRefusal(Node node) {
    await(node + " to give up", () -> "down".equals(node.info().get("node_state")));
    try (RespClient client = node.connect()) {
      assertThat(client.ask("GET n0")).startsWith("-CLUSTERDOWN");
      assertThat(client.ask("SET refused 1")).startsWith("-CLUSTERDOWN");
    }
  }
}

package dev.ephpm.kv.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Nodes at the default settings that die, freeze, come and go, under load. */
class NodeFaultsIT {
  @RegisterExtension static final ProcessCluster cluster = ProcessCluster.of();

  @Test
  void aKilledNodeCostsNothingAndComesBackFromItsDisk() throws Exception {
    Node victim = arbiter();
    try (Load load = new Load(cluster, Promise.SYNC)) {
      load.awaitProgress();
      victim.kill();
      load.awaitProgress();
      cluster.start(victim);
      load.finish();
    }
  }

  @Test
  void aNodeWithAWipedDiskIsFilledAgain() throws Exception {
    Node victim = cluster.running().stream().filter(node -> !isArbiter(node)).findFirst().get();
    try (Load load = new Load(cluster, Promise.SYNC)) {
      load.awaitProgress();
      victim.kill();
      victim.wipe();
      cluster.start(victim);
      load.finish();
    }
  }

  @Test
  void aWokenNodeNeverAnswersFromItsOldState() throws Exception {
    Node victim = arbiter();
    List<Node> others = cluster.running().stream().filter(node -> !node.equals(victim)).toList();
    try (Load load = new Load(cluster, Promise.SYNC);
        RespClient reader = victim.connect();
        RespClient writer = others.get(0).connect()) {
      assertThat(reader.ask("MSET changed old deleted old")).isEqualTo("+OK");
      load.awaitProgress();
      victim.freeze();
      cluster.awaitMembers(others);
      load.awaitProgress(others);
      assertThat(writer.ask("SET changed new")).isEqualTo("+OK");
      assertThat(writer.ask("DEL deleted")).isEqualTo(":1");

      // The read is in the socket already, so it is the first thing that the node sees.
      reader.send("MGET", "changed", "deleted");
      victim.wake();

      assertThat(reader.read()).hasToString("*[$new, $nil]");
      load.finish();
    }
  }

  @Test
  void aRollingRestartCostsNothing() throws Exception {
    try (Load load = new Load(cluster, Promise.SYNC)) {
      for (Node node : cluster.running()) {
        load.awaitProgress();
        node.terminate();
        cluster.start(node);
      }
      load.finish();
    }
  }

  @Test
  void growsToFiveNodesAndShrinksBack() throws Exception {
    List<Node> added = List.of(cluster.add(), cluster.add());
    try (Load load = new Load(cluster, Promise.SYNC)) {
      load.awaitProgress();
      added.forEach(load::include);
      cluster.start(added.get(0), added.get(1));
      load.awaitProgress();

      // Two of five, which is one fewer than a large value has copies.
      cluster.node(0).kill();
      cluster.node(1).kill();
      load.awaitProgress();
      cluster.start(cluster.node(0), cluster.node(1));

      for (Node node : added) {
        load.awaitProgress();
        node.terminate();
      }
      load.finish();
    }
  }

  /** The node that runs scripts and commands over several keys, whose loss is the hardest. */
  private static Node arbiter() {
    return cluster.running().stream().filter(NodeFaultsIT::isArbiter).findFirst().orElseThrow();
  }

  private static boolean isArbiter(Node node) {
    return node.info().values().stream()
        .anyMatch(row -> row.contains(":" + node.clusterPort + ",") && row.contains("arbiter=1"));
  }
}

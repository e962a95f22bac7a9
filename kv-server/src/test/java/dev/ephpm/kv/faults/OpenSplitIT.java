package dev.ephpm.kv.faults;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A split at the default {@code min_members}, where both sides go on. */
class OpenSplitIT {
  private static final String LARGE = "x".repeat(5000);

  @RegisterExtension static final ProcessCluster cluster = ProcessCluster.switched();

  @Test
  void bothSidesServeAndTheLastWriteToEachKeyWins() throws Exception {
    Node alone = cluster.node(0);
    List<Node> pair = List.of(cluster.node(1), cluster.node(2));
    try (Load load = new Load(cluster, Promise.CONVERGENCE);
        RespClient left = alone.connect();
        RespClient right = pair.get(0).connect()) {
      assertThat(left.ask("MSET left:deleted 1 right:deleted 1 untouched 1")).isEqualTo("+OK");
      load.awaitProgress();

      cluster.network().split(alone);
      cluster.awaitMembers(List.of(alone));
      cluster.awaitMembers(pair);
      assertThat(left.ask("MSET left:last early right:last early")).isEqualTo("+OK");
      assertThat(right.ask("MSET left:last early right:last early")).isEqualTo("+OK");
      load.awaitProgress();
      writeAs("left", left);
      writeAs("right", right);
      assertThat(left.ask("EXISTS right:new")).isEqualTo(":0");
      cluster.network().heal();
      load.finish();

      assertThat(left.ask("GET untouched")).isEqualTo("$1");
      for (String side : List.of("left", "right")) {
        assertThat(right.ask("MGET %1$s:last %1$s:deleted %1$s:new".formatted(side)))
            .isEqualTo("*[$" + side + ", $nil, $" + LARGE + "]");
      }
    }
  }

  private static void writeAs(String side, RespClient client) {
    assertThat(client.call("MSET", side + ":last", side, side + ":new", LARGE)).hasToString("+OK");
    assertThat(client.call("DEL", side + ":deleted")).hasToString(":1");
  }
}

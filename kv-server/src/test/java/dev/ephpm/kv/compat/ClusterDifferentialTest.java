package dev.ephpm.kv.compat;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.Deployment;
import dev.ephpm.kv.testing.ServerProcess;
import dev.ephpm.kv.testing.TestCluster;
import dev.ephpm.kv.testing.TestDaemon;
import java.util.List;
import org.junit.jupiter.api.Test;

/**
 * Compares three nodes, each command going to the next, with one Redis. {@code -Ddifferential.seed}
 * and {@code -Ddifferential.seeds} choose other or more seeds, which alternate RESP3 and RESP2.
 */
class ClusterDifferentialTest {
  private static final long FIRST_SEED = Long.getLong("differential.seed", 1);
  private static final long SEEDS = Long.getLong("differential.seeds", 2);

  @Test
  void withEveryValueOnEveryNode() {
    compare(FIRST_SEED, List.of());
  }

  @Test
  void withValuesCompressedAndOnOtherNodes() {
    compare(FIRST_SEED + SEEDS, Deployment.SCATTERED);
  }

  private static void compare(long firstSeed, List<String> settings) {
    Findings findings = new Findings();
    try (ServerProcess redis = ServerProcess.redis();
        TestCluster cluster = TestCluster.start(3, settings.toArray(String[]::new))) {
      List<Integer> ports = cluster.nodes().stream().map(TestDaemon::port).toList();
      for (long seed = firstSeed; seed < firstSeed + SEEDS; seed++) {
        int protocol = 2 + (int) (seed % 2);
        try (var run = new Differential(ports, redis.port(), protocol, seed, findings)) {
          run.commands(14);
          run.transactions(60);
          run.watches(150);
          run.messages(200);
          ports.forEach(port -> run.contentsOf(List.of(port), findings));
        }
      }
    }
    assertThat(findings.differences()).isEmpty();
    assertThat(findings.exercised()).contains("mget", "exec", "publish", "zunionstore", "blpop");
  }
}

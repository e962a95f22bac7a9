package dev.ephpm.kv.replication;

import static dev.ephpm.kv.replication.Clients.words;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestCluster;
import dev.ephpm.resp.RespValue;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Nodes with different numbers of shards, and a single owner for each large value. */
class ScanTest {
  private static final List<String> NAMES =
      IntStream.range(1000, 3000).mapToObj(n -> "m" + n).toList();

  private static TestCluster cluster;

  @BeforeAll
  static void start() {
    cluster = TestCluster.start(2, "cluster.kv.replication_factor=1", "kv.threads=1");
    cluster.add("kv.threads=3");
    cluster.awaitSettled();
    RespClient client = cluster.node(0).connect();
    client.callMany(NAMES.size(), i -> words("SET", NAMES.get(i), 1));
    client.callMany(NAMES.size(), i -> words("HSET", "hash", NAMES.get(i), 1));
    client.callMany(NAMES.size(), i -> words("SADD", "set", NAMES.get(i)));
    client.callMany(NAMES.size(), i -> words("ZADD", "zset", 1, NAMES.get(i)));
  }

  @AfterAll
  static void stop() {
    cluster.close();
  }

  /** A collection's first pages come from its owner, and later ones from copies of a hot key. */
  @ParameterizedTest
  @CsvSource({"SCAN", "HSCAN hash", "SSCAN set", "ZSCAN zset"})
  void aCursorIsGoodOnEveryNode(String command) {
    List<RespClient> nodes = cluster.connect();
    List<String> found = new ArrayList<>();
    String cursor = "0";
    int pages = 0;
    do {
      String next = command + " " + cursor + " MATCH m* COUNT 20";
      List<RespValue> page = nodes.get(pages++ % 3).call((Object[]) next.split(" ", -1)).items();
      cursor = page.get(0).text();
      found.addAll(page.get(1).texts());
    } while (!cursor.equals("0"));

    assertThat(pages).isGreaterThan(30);
    assertThat(found.stream().filter(text -> !text.equals("1")).sorted().toList()).isEqualTo(NAMES);
  }
}

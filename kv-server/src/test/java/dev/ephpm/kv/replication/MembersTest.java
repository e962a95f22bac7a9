package dev.ephpm.kv.replication;

import static dev.ephpm.kv.replication.Clients.assertEverywhere;
import static dev.ephpm.kv.replication.Clients.text;
import static dev.ephpm.kv.replication.Clients.words;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestCluster;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.RespValue;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Nodes that join, leave, crash and restart, with the real store and link. */
class MembersTest {
  private static final int KEYS = 300;

  /** Writes strings and collections on both sides of the threshold. */
  private static void fill(RespClient client) {
    client.callMany(KEYS, i -> words("SET", "string" + i, text(i * 10, i), "EX", 1000));
    client.callMany(3000, i -> words("RPUSH", "list" + i % 3, "element-" + i));
    client.ask("HSET small a 1");
  }

  private static void assertFilled(RespClient client) {
    List<RespValue> values = client.callMany(KEYS, i -> words("GET", "string" + i));
    for (int i = 0; i < KEYS; i++) {
      assertEquals(text(i * 10, i), values.get(i).text(), "string" + i);
    }
    assertTrue(client.call("TTL", "string299").integer() > 0);
    assertEquals("*[$element-2995, $element-2998]", client.ask("LRANGE list1 998 -1"));
    assertEquals("$1", client.ask("HGET small a"));
  }

  /** Increments counters, alone and by script, until told to stop; returns how many times. */
  private static CompletableFuture<Long> keepCounting(RespClient client, AtomicBoolean stop) {
    return Clients.inBackground(
        () -> {
          long rounds = 0;
          for (; rounds == 0 || !stop.get(); rounds++) {
            List<RespValue> replies =
                client.callMany(
                    9,
                    i ->
                        i < 8
                            ? words("INCR", "count" + i)
                            : words("EVAL", "return redis.call('INCR', 'count8')", 0));
            for (RespValue reply : replies) {
              assertEquals(":" + (rounds + 1), reply.toString());
            }
          }
          return rounds;
        });
  }

  @Test
  void clientsNoticeNoJoinLeaveOrCrash() {
    try (TestCluster cluster = TestCluster.start(2, "cluster.kv.replication_factor=2")) {
      TestDaemon stays = cluster.node(1);
      fill(stays.connect());
      AtomicBoolean stop = new AtomicBoolean();
      CompletableFuture<Long> rounds = keepCounting(stays.connect(), stop);

      TestDaemon third = cluster.add();
      TestDaemon fourth = cluster.add();
      assertFilled(fourth.connect());
      cluster.awaitSettled();
      cluster.stop(cluster.node(0));
      cluster.awaitSettled();
      cluster.crash(third);
      cluster.awaitSettled();
      stop.set(true);

      assertEverywhere(cluster.connect(), "$" + rounds.join(), "GET count8");
      cluster.crash(stays);
      assertFilled(fourth.connect());
      assertEquals(0, fourth.connect().infoNumber("values_lost"));
    }
  }

  @Test
  void aMinorityRefusesDataCommandsUntilOthersReturn() {
    try (TestCluster cluster = TestCluster.start(2, "cluster.min_members=2")) {
      TestDaemon node = cluster.node(0);
      RespClient client = node.connect();
      client.ask("SET k 1");
      assertTrue(TestCluster.replication(node).isReady());

      cluster.stop(cluster.node(1));
      TestCluster.await("the refusal", () -> client.info("node_state").equals("down"));

      String refusal = "-CLUSTERDOWN this node reaches fewer members than cluster.min_members";
      assertEquals(refusal, client.ask("GET k"));
      assertEquals(refusal, client.ask("SET k 2"));
      assertEquals("+PONG", client.ask("PING"));
      assertFalse(TestCluster.replication(node).isReady());
      cluster.add();
      cluster.awaitSettled();
      assertEverywhere(cluster.connect(), "$1", "GET k");
    }
  }

  @Test
  void clocksThatDifferLoseNoWriteAndAgreeOnDeadlines() {
    try (TestCluster cluster = TestCluster.start(1, "cluster.kv.replication_mode=async")) {
      cluster.add(InstantSource.offset(InstantSource.system(), Duration.ofMinutes(5)));
      cluster.add(InstantSource.offset(InstantSource.system(), Duration.ofMinutes(-5)));
      cluster.awaitSettled();
      List<RespClient> all = cluster.connect();

      for (int i = 0; i < 60; i++) {
        RespClient client = all.get(i % 3);
        assertEquals("+OK", client.ask("SET key" + i % 10 + " " + i + " EX 120"));
        assertEquals("$" + i, client.ask("GET key" + i % 10));
      }

      for (RespClient client : all) {
        TestCluster.await("the last write", () -> client.ask("GET key9").equals("$59"));
        long ttl = client.call("TTL", "key9").integer();
        assertTrue(ttl > 60 && ttl <= 121, "TTL " + ttl);
      }
    }
  }

  @Test
  void aStandaloneDirectoryBecomesAClusterThatSurvivesRestarts(@TempDir Path root) {
    try (TestDaemon alone = TestDaemon.start(onDisk(root, 0))) {
      fill(alone.connect());
      alone.connect().ask("SET doomed 1");
    }
    String copies = "cluster.kv.replication_factor=2";
    try (TestCluster cluster = TestCluster.start(0, copies)) {
      IntStream.range(0, 3).forEach(i -> cluster.add(onDisk(root, i)));
      cluster.awaitSettled();
      assertFilled(cluster.node(2).connect());
      cluster.stop(cluster.node(0));
      assertEquals(":1", cluster.node(0).connect().ask("DEL doomed"));
    }

    try (TestCluster cluster = TestCluster.start(0, copies)) {
      IntStream.range(0, 3).forEach(i -> cluster.add(onDisk(root, i)));
      cluster.awaitSettled();
      cluster.connect().forEach(MembersTest::assertFilled);
      assertEverywhere(cluster.connect(), "$nil", "GET doomed");
    }
  }

  private static String[] onDisk(Path root, int node) {
    return new String[] {
      "kv.persistence.enabled=true", "kv.persistence.dir=" + root.resolve("node" + node)
    };
  }
}

package dev.ephpm.kv.command.collection;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.RespValue;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Large collections, and what they cost in memory and in the change stream. */
class CollectionSizeTest {
  private static final int MILLION = 1_000_000;
  private static final int BATCH = 1000;

  /**
   * Sends {@code entry} for each number, which stands for its {@code #}; returns the last reply.
   */
  private static RespValue fill(RespClient client, String command, String entry, int count) {
    List<String> words = List.of(entry.split(" ", -1));
    RespValue reply = null;
    for (int start = 0; start < count && (reply == null || !reply.isError()); start += BATCH) {
      List<String> request = new ArrayList<>(Arrays.asList(command.split(" ", -1)));
      for (int i = start; i < start + BATCH; i++) {
        for (String word : words) {
          request.add(word.replace("#", Integer.toString(i)));
        }
      }
      reply = client.call(request.toArray());
    }
    return reply;
  }

  @ParameterizedTest
  @CsvSource({
    "HSET, m# v#, HLEN, HGET k m765432, $v765432, HSET k m5 changed",
    "SADD, m#, SCARD, SMISMEMBER k m765432 n, '*[:1, :0]', SPOP k",
    "ZADD, -# m#, ZCARD, ZREVRANK k m765432, :765432, ZINCRBY k 0.5 m7",
    "RPUSH, m#, LLEN, LINDEX k 765432, $m765432, LSET k 500000 changed"
  })
  void aMillionMembersAreCompactAndAChangeEmitsOnlyItself(
      String add, String entry, String count, String query, String answer, String change) {
    try (TestDaemon daemon = TestDaemon.start()) {
      RespClient client = daemon.connect();
      fill(client, add + " k", entry, MILLION);
      assertThat(client.call(count, "k").integer()).isEqualTo(MILLION);
      assertThat(client.ask(query)).isEqualTo(answer);
      long usage = client.call("MEMORY", "USAGE", "k").integer();
      assertThat(usage).isBetween(7L * MILLION, 60L * MILLION);
      assertThat(daemon.node().store().usedBytes()).isBetween(usage - 100, usage + 100_000);

      AtomicInteger emitted = new AtomicInteger();
      daemon.node().store().addListener((source, group, length) -> emitted.addAndGet(length));
      client.ask(change);
      client.ask("PING");
      assertThat(emitted.get()).isBetween(5, 32);

      client.ask("DEL k");
      assertThat(daemon.node().store().usedBytes()).isLessThan(100_000);
    }
  }

  /** Such a pipeline is looked through for members to fetch ahead, whatever it turns out to be. */
  @ParameterizedTest
  @CsvSource({"HSET, m# v, HDEL, HLEN", "SADD, m#, SREM, SCARD", "ZADD, # m#, ZREM, ZCARD"})
  void aPipelineOnOneLargeCollectionMayHoldAnything(
      String add, String entry, String remove, String count) {
    try (TestDaemon daemon = TestDaemon.start()) {
      RespClient client = daemon.connect();
      fill(client, add + " k", entry, 20_000);

      List<RespValue> replies =
          client.callMany(
              4 * 6000,
              i ->
                  switch (i % 4) {
                    case 0 -> new Object[] {remove, "k", "m" + i / 4};
                    case 1 -> new Object[] {remove, "k", "x".repeat(i % 200)};
                    case 2 -> new Object[] {remove, "k", i};
                    default -> new Object[] {count, "k"};
                  });

      for (int i = 0; i < replies.size(); i++) {
        long expected = i % 4 == 0 ? 1 : i % 4 == 3 ? 19_999 - i / 4 : 0;
        assertThat(replies.get(i).integer()).isEqualTo(expected);
      }
    }
  }

  @Test
  void aScanOfALargeSortedSetReturnsEachMemberOnceWhileScoresChange() {
    try (TestDaemon daemon = TestDaemon.start()) {
      RespClient client = daemon.connect();
      fill(client, "ZADD k", "# #", 20_000);
      BitSet seen = new BitSet();
      String cursor = "0";
      do {
        RespValue reply = client.call("ZSCAN", "k", cursor, "COUNT", 100);
        List<String> found = reply.items().get(1).texts();
        assertThat(found.size()).isBetween(2, 220);
        for (int i = 0; i < found.size(); i += 2) {
          int member = Integer.parseInt(found.get(i));
          assertThat(seen.get(member)).isFalse();
          seen.set(member);
        }
        client.call("ZINCRBY", "k", -20_000, 19_999 - Integer.parseInt(found.get(0)));
        cursor = reply.items().get(0).text();
      } while (!cursor.equals("0"));
      assertThat(seen.cardinality()).isEqualTo(20_000);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "HSET, m# v#, HDEL k m1",
    "SADD, m#, SPOP k",
    "ZADD, # m#, ZREM k m1",
    "RPUSH, member#, LPOP k"
  })
  void aCollectionStopsGrowingAtTheMemoryLimitAndCanStillShrink(
      String add, String entry, String remove) {
    try (TestDaemon daemon =
        TestDaemon.start("kv.memory_limit=4MB", "kv.eviction_policy=noeviction")) {
      RespClient client = daemon.connect();
      assertThat(fill(client, add + " k", entry, MILLION).text()).startsWith("OOM");
      assertThat(daemon.node().store().usedBytes()).isBetween(3L << 20, 4L << 20);
      assertThat(client.ask(remove)).doesNotStartWith("-");
    }
  }

  @ParameterizedTest
  @CsvSource({
    "ZUNIONSTORE d 1 z",
    "ZRANGESTORE d z 0 -1",
    "ZDIFFSTORE d 1 s",
    "SINTERSTORE d s s",
    "COPY z d REPLACE"
  })
  void aResultThatDoesNotFitIsRefusedAndTheDestinationKept(String command) {
    try (TestDaemon daemon =
        TestDaemon.start("kv.memory_limit=4MB", "kv.eviction_policy=noeviction")) {
      RespClient client = daemon.connect();
      fill(client, "ZADD z", "# m#", 40_000);
      fill(client, "SADD s", "m#", 90_000);
      assertThat(client.ask("SET d kept")).isEqualTo("+OK");
      assertThat(client.ask(command)).startsWith("-OOM");
      assertThat(client.ask("GET d")).isEqualTo("$kept");
      assertThat(daemon.node().store().usedBytes()).isLessThan(4L << 20);
    }
  }
}

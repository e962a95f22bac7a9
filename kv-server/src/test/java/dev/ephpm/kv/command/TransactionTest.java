package dev.ephpm.kv.command;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.Deployment;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

@ParameterizedClass
@MethodSource(Deployment.BOTH)
class TransactionTest {
  private final Deployment servers;
  private final ManualClock clock;
  private final RespClient client;
  private final RespClient other;

  TransactionTest(Deployment servers) {
    this.servers = servers;
    servers.reset();
    clock = servers.clock();
    client = servers.connect();
    other = servers.connect();
  }

  @ParameterizedTest
  @CsvSource({
    "SET k 2, true",
    "DEL k, true",
    "EXPIRE k 5, true",
    "RENAME k j, true",
    "FLUSHDB, true",
    "SWAPDB 0 1, true",
    "MOVE k 1, true",
    "GET k, false",
    "SET j 1, false",
    "SETNX k 2, false",
    "SWAPDB 1 2, false"
  })
  void watchNoticesExactlyTheChangesToItsKey(String command, boolean changes) {
    client.ask("SET k 1");
    client.ask("WATCH k missing");
    other.ask(command);
    assertThat(emptyTransaction()).isEqualTo(changes ? "*nil" : "*[]");
    other.ask("SET k 3");
    assertThat(emptyTransaction()).isEqualTo("*[]");
  }

  @Test
  void readingWatchedKeysUntilTheyAreHotIsNoChange() {
    client.callMany(
        30, i -> new Object[] {"SET", "k" + i, "long enough to live on its owners only"});
    client.ask("WATCH missing");
    client.callMany(30, i -> new Object[] {"WATCH", "k" + i});
    for (int round = 0; round < 5; round++) {
      client.callMany(30, i -> new Object[] {"GET", "k" + i});
    }
    assertThat(emptyTransaction()).isEqualTo("*[]");
  }

  @Test
  void watchNoticesExpiryAfterItAndNotBefore() {
    client.ask("SET early 1 PX 10");
    client.ask("SET late 1 PX 30");
    clock.advance(20);
    client.ask("WATCH early late");
    assertThat(emptyTransaction()).isEqualTo("*[]");
    client.ask("WATCH late");
    clock.advance(20);
    assertThat(emptyTransaction()).isEqualTo("*nil");
  }

  @Test
  void refusedCommandSpoilsTheTransactionAndAFailedOneDoesNot() {
    List.of("MULTI", "SET k v", "GET").forEach(client::ask);
    assertThat(client.ask("EXEC")).startsWith("-EXECABORT");
    List.of("MULTI", "SETNX k v", "INCR k", "BLPOP q 0", "GET k").forEach(client::ask);
    assertThat(client.ask("EXEC"))
        .isEqualTo("*[:1, -ERR value is not an integer or out of range, *nil, $v]");
  }

  @Test
  void transactionThatDoesNotFitChangesNothing() {
    configure("maxmemory 2mb maxmemory-policy noeviction");
    byte[] incompressible = new byte[900_000];
    new Random(1).nextBytes(incompressible);
    client.ask("MULTI");
    IntStream.range(0, 3).forEach(i -> client.call("SET", "k" + i, incompressible));
    String reply = client.ask("EXEC");
    configure("maxmemory 256mb maxmemory-policy allkeys-lru");
    assertThat(reply).startsWith("-EXECABORT Transaction discarded because of: OOM");
    assertThat(client.ask("DBSIZE")).isEqualTo(":0");
  }

  @Test
  void nobodySeesHalfATransaction() {
    int each = servers.isCluster() ? 300 : 2000;
    client.ask("MSET a 0 b 0");
    Consumer<RespClient> transfers =
        own ->
            own.callMany(
                4 * each,
                i -> List.of("MULTI", "INCR a", "DECR b", "EXEC").get(i % 4).split(" ", -1));
    Consumer<RespClient> audits =
        own ->
            assertThat(own.callMany(8000, i -> new Object[] {"MGET", "a", "b"}))
                .allMatch(
                    reply -> reply.items().get(0).integer() + reply.items().get(1).integer() == 0);
    inParallel(List.of(transfers, audits, audits, transfers, transfers));
    assertThat(client.ask("MGET a b")).isEqualTo("*[$%d, $%d]", 3 * each, -3 * each);
  }

  @Test
  void optimisticUpdatesLoseNothing() {
    client.ask("SET n 0");
    Consumer<RespClient> updates =
        own -> {
          for (int done = 0; done < 100; ) {
            own.ask("WATCH n");
            long next = own.call("GET", "n").integer() + 1;
            own.ask("MULTI");
            own.call("SET", "n", next);
            done += own.call("EXEC").isNil() ? 0 : 1;
          }
        };
    inParallel(List.of(updates, updates, updates, updates));
    assertThat(client.ask("GET n")).isEqualTo("$400");
  }

  private void configure(String settings) {
    for (int node = 0; node < servers.nodes().size(); node++) {
      assertThat(servers.connect(node).ask("CONFIG SET " + settings)).isEqualTo("+OK");
    }
  }

  private String emptyTransaction() {
    client.ask("MULTI");
    return client.ask("EXEC");
  }

  private void inParallel(List<Consumer<RespClient>> jobs) {
    ExecutorService threads = Executors.newCachedThreadPool();
    try {
      jobs.stream()
          .map(job -> CompletableFuture.runAsync(() -> job.accept(servers.connect()), threads))
          .toList()
          .forEach(CompletableFuture::join);
    } finally {
      threads.shutdown();
    }
  }
}

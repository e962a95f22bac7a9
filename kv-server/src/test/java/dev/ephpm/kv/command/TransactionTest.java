package dev.ephpm.kv.command;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TransactionTest {
  private final ManualClock clock = new ManualClock();
  @AutoClose private final TestDaemon daemon = TestDaemon.start(clock);
  private final RespClient client = daemon.connect();
  private final RespClient other = daemon.connect();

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
    client.ask("CONFIG SET maxmemory 2mb maxmemory-policy noeviction");
    client.ask("MULTI");
    IntStream.range(0, 3).forEach(i -> client.call("SET", "k" + i, new byte[900_000]));
    assertThat(client.ask("EXEC")).startsWith("-EXECABORT Transaction discarded because of: OOM");
    assertThat(client.ask("DBSIZE")).isEqualTo(":0");
  }

  @Test
  void nobodySeesHalfATransaction() {
    client.ask("MSET a 0 b 0");
    Consumer<RespClient> transfers =
        own ->
            own.callMany(
                8000, i -> List.of("MULTI", "INCR a", "DECR b", "EXEC").get(i % 4).split(" ", -1));
    Consumer<RespClient> audits =
        own ->
            assertThat(own.callMany(8000, i -> new Object[] {"MGET", "a", "b"}))
                .allMatch(
                    reply -> reply.items().get(0).integer() + reply.items().get(1).integer() == 0);
    inParallel(List.of(transfers, audits, audits, transfers, transfers));
    assertThat(client.ask("MGET a b")).isEqualTo("*[$6000, $-6000]");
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

  private String emptyTransaction() {
    client.ask("MULTI");
    return client.ask("EXEC");
  }

  private void inParallel(List<Consumer<RespClient>> jobs) {
    ExecutorService threads = Executors.newCachedThreadPool();
    try {
      jobs.stream()
          .map(job -> CompletableFuture.runAsync(() -> job.accept(daemon.connect()), threads))
          .toList()
          .forEach(CompletableFuture::join);
    } finally {
      threads.shutdown();
    }
  }
}

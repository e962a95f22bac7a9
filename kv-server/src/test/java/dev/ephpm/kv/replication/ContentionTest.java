package dev.ephpm.kv.replication;

import static dev.ephpm.kv.replication.Clients.inParallel;
import static dev.ephpm.kv.replication.Clients.text;
import static dev.ephpm.kv.replication.Clients.words;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestCluster;
import dev.ephpm.resp.RespValue;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.AfterParameterizedClassInvocation;
import org.junit.jupiter.params.BeforeParameterizedClassInvocation;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Clients of all three nodes at once, in both modes of replication. The machines' clocks are
 * seconds apart, and every node lacks some of the large values.
 */
@ParameterizedClass
@ValueSource(strings = {"sync", "async"})
class ContentionTest {
  private static TestCluster cluster;

  private final boolean sync;
  private final List<RespClient> all = cluster.connect();

  ContentionTest(String mode) {
    sync = mode.equals("sync");
  }

  @BeforeParameterizedClassInvocation
  static void start(String mode) {
    cluster =
        TestCluster.start(
            0,
            "cluster.kv.replication_mode=" + mode,
            "cluster.kv.replication_factor=2",
            "cluster.kv.small_key_threshold=64");
    for (int seconds : List.of(0, 4, -3)) {
      cluster.add(InstantSource.offset(InstantSource.system(), Duration.ofSeconds(seconds)));
    }
    cluster.awaitSettled();
  }

  @AfterParameterizedClassInvocation(injectArguments = false)
  static void stop() {
    cluster.close();
  }

  @AfterEach
  void disconnect() {
    all.forEach(RespClient::close);
  }

  /** A value that names its number, and is small or large by turns. */
  private static String value(int number) {
    return number + ":" + text(number % 3 == 0 ? 8 : 500, number);
  }

  private static int numberOf(RespValue value) {
    int number = Integer.parseInt(value.text().split(":", 2)[0]);
    assertThat(value.text()).isEqualTo(value(number));
    return number;
  }

  private void awaitEverywhere(String expected, String command) {
    if (!sync) {
      all.forEach(client -> TestCluster.await(command, () -> client.ask(command).equals(expected)));
    }
    Clients.assertEverywhere(all, expected, command);
  }

  private static List<Integer> upTo(int count) {
    return IntStream.range(0, count).boxed().toList();
  }

  @Test
  void eachValueThatGetsetStoresIsReturnedOnce() {
    all.get(0).call("SET", "swapped", value(0));
    AtomicInteger next = new AtomicInteger();

    List<List<RespValue>> replaced =
        inParallel(
            all,
            client ->
                client.callMany(
                    300, i -> words("GETSET", "swapped", value(next.incrementAndGet()))));

    Stream<RespValue> last = Stream.of(all.get(1).call("GETDEL", "swapped"));
    assertThat(
            Stream.concat(replaced.stream().flatMap(List::stream), last)
                .map(ContentionTest::numberOf)
                .sorted())
        .isEqualTo(upTo(901));
  }

  @Test
  void eachElementIsPoppedOnceAndInOrder() {
    all.get(0).callMany(900, i -> words("RPUSH", "jobs", i));

    List<List<Integer>> popped =
        inParallel(
            all,
            client ->
                client.callMany(300, i -> words("LPOP", "jobs")).stream()
                    .map(job -> (int) job.integer())
                    .toList());

    popped.forEach(jobs -> assertThat(jobs).isSorted());
    assertThat(popped.stream().flatMap(List::stream).sorted()).isEqualTo(upTo(900));
    awaitEverywhere(":0", "EXISTS jobs");
  }

  @Test
  void aLockOfSetNxAndAScriptGuardsAnUpdate() {
    String release =
        "if redis.call('GET', KEYS[1]) == ARGV[1] then return redis.call('DEL', KEYS[1]) end";

    inParallel(
        all,
        client -> {
          int token = all.indexOf(client);
          for (int done = 0; done < 25; ) {
            if (!client.call("SET", "mutex", token, "NX", "EX", 600).isNil()) {
              // In async mode only a write is sure to see another connection's last one.
              RespValue count =
                  sync ? client.call("GET", "guarded") : client.call("INCRBY", "guarded", 0);
              client.call("SET", "guarded", count.isNil() ? 1 : count.integer() + 1);
              assertThat(client.call("EVAL", release, 1, "mutex", token)).hasToString(":1");
              done++;
            }
          }
          return null;
        });

    awaitEverywhere("$75", "GET guarded");
  }

  @Test
  void watchedTransfersNeitherMakeNorLoseMoney() {
    all.get(0).ask("MSET account0 100 account1 100 account2 100 account3 100");
    awaitEverywhere(":4", "EXISTS account0 account1 account2 account3");

    List<int[]> changes = inParallel(all, this::transfer);

    for (int account = 0; account < 4; account++) {
      int balance = 100;
      for (int[] change : changes) {
        balance += change[account];
      }
      awaitEverywhere("$" + balance, "GET account" + account);
    }
  }

  /** Returns what the client's successful transfers added to each account. */
  private int[] transfer(RespClient client) {
    Random random = new Random(all.indexOf(client));
    int[] change = new int[4];
    for (int done = 0; done < 40; ) {
      int from = random.nextInt(4);
      int to = (from + 1 + random.nextInt(3)) % 4;
      int amount = 1 + random.nextInt(9);
      client.call("WATCH", "account" + from, "account" + to);
      List<RespValue> balances = client.call("MGET", "account" + from, "account" + to).items();
      client.ask("MULTI");
      client.call("SET", "account" + from, balances.get(0).integer() - amount);
      client.call("SET", "account" + to, balances.get(1).integer() + amount);
      if (!client.call("EXEC").isNil()) {
        change[from] -= amount;
        change[to] += amount;
        done++;
      }
    }
    return change;
  }

  @Test
  void aPipelineReadsItsOwnWritesOfEitherSize() {
    inParallel(
        all,
        client -> {
          List<Object[]> commands = new ArrayList<>();
          for (int i = 0; i < 100; i++) {
            String key = "own" + all.indexOf(client) + "-" + i % 7;
            commands.add(words("SET", key, value(i)));
            commands.add(words("GET", key));
            commands.add(words("APPEND", key, "+"));
            commands.add(words("MGET", key, "absent"));
            commands.add(words("PERSIST", key));
            commands.add(words("STRLEN", key));
          }
          List<RespValue> replies = client.callMany(commands.size(), commands::get);
          for (int i = 0; i < 100; i++) {
            assertThat(replies.subList(6 * i, 6 * i + 6))
                .hasToString(
                    "[+OK, $%1$s, :%2$d, *[$%1$s+, $nil], :0, :%2$d]"
                        .formatted(value(i), value(i).length() + 1));
          }
          return null;
        });
  }

  @Test
  void aHotKeyNeverGoesBackToAnOverwrittenValue() {
    all.get(0).call("SET", "hot", value(0));
    awaitEverywhere(":1", "EXISTS hot");
    AtomicInteger acknowledged = new AtomicInteger();
    CompletableFuture<?> writing =
        Clients.inBackground(
            () -> {
              List<RespClient> writers = cluster.connect();
              for (int i = 1; i <= 900; i++) {
                assertThat(writers.get(i % 3).call("SET", "hot", value(i))).hasToString("+OK");
                acknowledged.set(i);
              }
              return null;
            });

    inParallel(
        all,
        client -> {
          for (int seen = 0; !writing.isDone(); ) {
            int oldest = sync ? Math.max(seen, acknowledged.get()) : seen;
            for (RespValue reply : client.callMany(1 + seen % 40, i -> words("GET", "hot"))) {
              seen = numberOf(reply);
              assertThat(seen).isGreaterThanOrEqualTo(oldest);
              oldest = seen;
            }
          }
          return null;
        });

    writing.join();
    awaitEverywhere("$" + value(900), "GET hot");
  }

  @Test
  void aScanFindsEveryKeyThatStaysWhileOthersComeAndGo() {
    all.forEach(client -> client.ask("SELECT 1"));
    List<String> staying = upTo(300).stream().map(i -> "stays" + i).toList();
    all.get(0).callMany(300, i -> words("SET", staying.get(i), value(i)));
    awaitEverywhere(":300", "DBSIZE");
    RespClient writer = cluster.node(1).connect();
    writer.ask("SELECT 1");
    CompletableFuture<?> writing =
        Clients.inBackground(
            () ->
                writer.callMany(
                    3000, i -> i < 1500 ? words("SET", i, value(i)) : words("DEL", i - 1500)));

    inParallel(
        all,
        client -> {
          do {
            assertThat(client.scanAll().containsAll(staying)).isTrue();
          } while (!writing.isDone());
          return null;
        });

    writing.join();
    awaitEverywhere(":300", "DBSIZE");
  }

  @Test
  void aDeadlineIsOneInstantWhicheverClockSetIt() {
    for (RespClient writer : all) {
      String key = "brief" + all.indexOf(writer);
      writer.call("SET", key, value(1), "EX", 1000);
      awaitEverywhere(writer.ask("PEXPIRETIME " + key), "PEXPIRETIME " + key);
      // Each node reads later than the one before, so none may see more time left.
      long left = 1_000_000;
      for (int i = 0; i < 6; i++) {
        long now = all.get(i % 3).call("PTTL", key).integer();
        assertThat(now).isBetween(1L, left + 2000);
        left = now;
      }

      assertThat(writer.call("PEXPIRE", key, 20)).hasToString(":1");

      all.forEach(client -> TestCluster.await("the expiry", () -> client.call("GET", key).isNil()));
    }
  }

  @Test
  void eachPublishersOrderHoldsAtEverySubscriber() {
    List<RespClient> subscribers = cluster.connect();
    subscribers.forEach(subscriber -> subscriber.ask("PSUBSCRIBE from*"));

    inParallel(
        all,
        client -> client.callMany(200, i -> words("PUBLISH", "from" + all.indexOf(client), i)));

    for (RespClient subscriber : subscribers) {
      List<List<String>> messages =
          Stream.generate(() -> subscriber.read().texts()).limit(600).toList();
      for (String channel : List.of("from0", "from1", "from2")) {
        assertThat(
                messages.stream()
                    .filter(m -> m.get(2).equals(channel))
                    .map(m -> Integer.valueOf(m.get(3))))
            .isEqualTo(upTo(200));
      }
      subscriber.close();
    }
  }
}

package dev.ephpm.kv.net;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.RespValue;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ConnectionTest {
  private final ManualClock clock = new ManualClock();

  @AutoClose
  private final TestDaemon daemon = TestDaemon.start(clock, "kv.redis_compat.max_input_buffer=8MB");

  private final RespClient client = daemon.connect();

  @Test
  void requestMayArriveByteByByte() {
    for (String piece :
        "*3\r\n$3\r\nSET\r\n$2\r\n\0\377\r\n$2\r\n\r\n\r\nGET \"\\x00\\xff\"\r\n".split("", -1)) {
      client.sendRaw(piece);
    }
    assertThat(client.read()).hasToString("+OK");
    assertThat(client.read()).hasToString("$\r\n");
  }

  @Test
  void malformedFrameClosesItsConnectionAfterTheRepliesBeforeIt() {
    RespClient other = daemon.connect();
    client.sendRaw("SET a 1\r\n*1\r\n$x\r\nSET b 1\r\n");
    assertThat(client.read()).hasToString("+OK");
    assertThat(client.read()).hasToString("-ERR Protocol error: invalid bulk length");
    assertThat(client.isClosedByServer()).isTrue();
    assertThat(other.ask("MGET a b")).isEqualTo("*[$1, $nil]");
  }

  @Test
  void oversizedLengthIsRefusedOnSight() {
    client.sendRaw("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$9000000\r\n");
    assertThat(client.read().text())
        .endsWith("the request exceeds 8388608 bytes, max_input_buffer");
    assertThat(client.isClosedByServer()).isTrue();
  }

  @Test
  void announcedLengthTakesNoMemory() {
    client.sendRaw("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$8000000\r\nabc");
    await().until(() -> limits().bufferedBytes() > 0);
    assertThat(limits().bufferedBytes()).isLessThan(1000);
    client.close();
    await().until(() -> limits().bufferedBytes() == 0);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"POST / HTTP/1.1", "GET /x HTTP/1.0", "DEL /k HTTP/1.1", "PUT http://a/ HTTP/1.1"})
  void httpRequestIsDroppedBeforeAnyLineRuns(String requestLine) {
    RespClient other = daemon.connect();
    other.ask("SET /k kept");
    client.sendRaw(requestLine + "\r\nHost: localhost\r\n\r\nFLUSHALL\r\n");
    assertThat(client.isClosedByServer()).isTrue();
    assertThat(other.ask("GET /k")).isEqualTo("$kept");
  }

  @Test
  void clientThatDoesNotReadIsSlowedAndLosesNothing() {
    String value = "v".repeat(100_000);
    client.call("SET", "big", value);
    client.sendRaw("GET big\r\nINCR served\r\n".repeat(2000));
    RespClient other = daemon.connect();
    await().until(() -> limits().bufferedBytes() > 1_000_000);
    assertThat(other.call("GET", "served").integer()).isLessThan(500);
    assertThat(limits().bufferedBytes()).isLessThan(4_000_000);
    for (int i = 1; i <= 2000; i++) {
      assertThat(client.read().text()).hasSameSizeAs(value);
      assertThat(client.read().integer()).isEqualTo(i);
    }
  }

  @Test
  void pipelineThatIsWrittenWholeBeforeReadingDoesNotDeadlock() {
    client.call("SET", "k", "v".repeat(100));
    client.sendRaw("GET k\r\n".repeat(300_000));
    for (int i = 0; i < 300_000; i++) {
      assertThat(client.read().text().length()).isEqualTo(100);
    }
  }

  @Test
  void requestsBehindABlockedOneWaitTheirTurn() {
    client.sendRaw("PING\r\nBLPOP q 0\r\nSET after 1\r\n*2\r\n$4\r\nECHO\r\n$2\r\nh");
    assertThat(client.read()).hasToString("+PONG");
    RespClient other = daemon.connect();
    await().until(() -> other.infoNumber("blocked_clients") == 1);
    assertThat(other.ask("EXISTS after")).isEqualTo(":0");
    other.ask("RPUSH q job");
    assertThat(client.read()).hasToString("*[$q, $job]");
    assertThat(client.read()).hasToString("+OK");
    client.sendRaw("i\r\n");
    assertThat(client.read()).hasToString("$hi");
  }

  @Test
  void quitAnswersAndRunsNothingAfterIt() {
    client.sendRaw("QUIT\r\nSET k v\r\n");
    assertThat(client.read()).hasToString("+OK");
    assertThat(client.isClosedByServer()).isTrue();
    assertThat(daemon.connect().ask("EXISTS k")).isEqualTo(":0");
  }

  @Test
  void repliesCanBeSwitchedOff() {
    client.sendRaw(
        "CLIENT REPLY SKIP\r\nINCR n\r\nINCR n\r\nCLIENT REPLY OFF\r\nINCR n\r\nNOPE\r\nCLIENT REPLY ON\r\nGET n\r\n");
    assertThat(Stream.generate(client::read).limit(3).map(Object::toString))
        .containsExactly(":2", "+OK", "$3");
  }

  @Test
  void connectionsBeyondTheLimitAreToldSo() {
    assertThat(client.ask("CONFIG SET maxclients 2")).isEqualTo("+OK");
    RespClient second = daemon.connect();
    assertThat(second.ask("PING")).isEqualTo("+PONG");
    assertThat(daemon.connect().ask("PING")).isEqualTo("-ERR max number of clients reached");
    second.close();
    await().until(() -> client.infoNumber("connected_clients") == 1);
    assertThat(daemon.connect().ask("PING")).isEqualTo("+PONG");
  }

  @Test
  void idleConnectionIsClosedUnlessItWaitsForSomething() {
    RespClient subscriber = daemon.connect();
    subscriber.ask("SUBSCRIBE news");
    client.ask("CONFIG SET timeout 30");
    clock.advance(31_000);
    assertThat(client.isClosedByServer()).isTrue();
    assertThat(subscriber.ask("PING")).isEqualTo("*[$pong, $]");
  }

  @Test
  void subscriberThatDoesNotReadIsClosed() {
    daemon.connect().ask("SUBSCRIBE news");
    byte[] message = new byte[1 << 20];
    int sent = 0;
    while (client.call("PUBLISH", "news", message).integer() == 1) {
      assertThat(++sent).isLessThan(200);
    }
    assertThat(sent).isGreaterThan(30);
    await().until(() -> limits().bufferedBytes() == 0);
  }

  @Test
  void queuedTransactionHasABound() {
    client.ask("MULTI");
    List<RespValue> replies =
        client.callMany(9, i -> new Object[] {"SET", "k" + i, new byte[1 << 20]});
    assertThat(replies.get(6)).hasToString("+QUEUED");
    assertThat(replies.get(7).text()).endsWith("exceed max_input_buffer");
    assertThat(client.ask("EXEC")).startsWith("-EXECABORT");
    assertThat(client.ask("DBSIZE")).isEqualTo(":0");
  }

  @Test
  void buffersOfAllConnectionsTogetherHaveABound() {
    byte[] unfinished =
        ("*2\r\n$4\r\nECHO\r\n$8000000\r\n" + "x".repeat(7_000_000)).getBytes(ISO_8859_1);
    int refused = 0;
    for (int i = 0; i < 60; i++) {
      RespClient hoarder = daemon.connect();
      try {
        hoarder.sendRaw(unfinished);
      } catch (UncheckedIOException closed) {
        refused++;
      }
    }
    await().until(() -> client.infoNumber("connected_clients") < 45);
    assertThat(limits().bufferedBytes())
        .as("%d were cut off while sending", refused)
        .isLessThan(257L << 20);
  }

  @Test
  void closingAnswersWhatIsUnderWay() {
    client.send("BLPOP", "q", 0);
    RespClient reader = daemon.connect();
    reader.call("SET", "big", new byte[4 << 20]);
    reader.sendRaw("GET big\r\n".repeat(8));
    await()
        .until(
            () -> limits().bufferedBytes() > 0 && daemon.node().dispatcher().blockedCount() == 1);
    daemon.daemon().closeSoon();
    assertThat(client.read()).hasToString("-UNBLOCKED the server is shutting down");
    IntStream.range(0, 8)
        .forEach(i -> assertThat(reader.read().text().length()).isEqualTo(4 << 20));
    assertThat(reader.isClosedByServer()).isTrue();
  }

  private Limits limits() {
    return daemon.node().limits();
  }
}

package dev.ephpm.kv.cluster.link;

import static dev.ephpm.kv.cluster.link.Eventually.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

class DataLinkTest extends LinkFixture {
  @Test
  void deliversMessagesOfAnySizeInOrderBothWays() throws IOException {
    connect(QUIET);
    Random random = new Random(1);
    List<byte[]> sent = new ArrayList<>();
    for (int gap = 0; gap < 12; gap++) {
      sent.add(new byte[Inbox.MAX_FRAME_BYTES - gap]);
      sent.add(new byte[0]);
    }
    random.ints(500, 0, 16).forEach(bits -> sent.add(new byte[random.nextInt(1 << bits)]));
    sent.forEach(random::nextBytes);

    a.run(() -> sent.forEach(message -> a.link.send("b", message)));
    b.run(() -> sent.forEach(message -> b.link.send("a", message)));

    for (LinkNode node : List.of(a, b)) {
      eventually(() -> assertThat(node.messages.size()).isEqualTo(sent.size()));
      assertThat(Arrays.deepEquals(node.messages.toArray(), sent.toArray())).isTrue();
      assertThat(node.events).noneMatch(event -> event.matches("disconnected.*|on the wrong.*"));
    }
  }

  /** Run with {@code -Dlink.largeMessage=603979776} for the very largest. */
  @Test
  void oneMessageMayBeLargerThanTheQueue() throws IOException {
    connect(QUIET);
    byte[] large = new byte[Integer.getInteger("link.largeMessage", 17 << 20)];
    new Random(1).nextBytes(large);

    assertThat(a.call(() -> a.link.send("b", large) && a.link.send("b", new byte[3]))).isTrue();

    eventually(() -> assertThat(b.messages.size()).isEqualTo(2));
    assertThat(Arrays.mismatch(b.messages.remove(), large)).isEqualTo(-1);
  }

  @Test
  void theMessagesOfOneTurnShareOneEncryptedFrame() throws IOException {
    useProxy();
    connect(QUIET);
    int before = proxy.recorded().length;

    a.run(
        () -> {
          for (int i = 0; i < 100; i++) {
            a.link.send("b", "plain text".getBytes(UTF_8));
          }
        });

    eventually(() -> assertThat(b.messages).hasSize(100));
    assertThat(proxy.recorded().length - before).isEqualTo(4 + 100 * (4 + 10) + 16);
    assertThat(new String(proxy.recorded(), UTF_8)).doesNotContain("plain text", SECRET);
  }

  @Test
  void deliveryStopsAtTheVeryMessageThatAsksForIt() throws IOException {
    connect(QUIET);
    b.onMessage = () -> b.link.setReading("a", false);
    a.run(() -> List.of("1", "2", "3").forEach(text -> a.link.send("b", text.getBytes(UTF_8))));

    eventually(() -> assertThat(b.messages).isNotEmpty());
    assertThat(b.call(b::texts)).containsExactly("1");

    b.run(() -> b.link.setReading("a", true));
    assertThat(b.call(b::texts)).containsExactly("1", "2");
  }

  @Test
  void aSenderThatHeedsWritabilityLosesNothingToAStoppedReader() throws IOException {
    connect(QUIET);
    b.run(() -> b.link.setReading("a", false));
    byte[] chunk = new byte[100_000];
    int sent = 0;
    while (a.call(() -> a.link.isWritable("b") && a.link.send("b", chunk))) {
      sent++;
    }
    assertThat(b.messages).isEmpty();

    b.run(() -> b.link.setReading("a", true));

    int expected = sent;
    eventually(() -> assertThat(b.messages.size()).isEqualTo(expected));
    assertThat(a.events).containsOnly("connected b", "writable b");
    assertThat(a.call(() -> a.link.isWritable("b"))).isTrue();
  }

  @Test
  void aSenderThatIgnoresWritabilityHasItsConnectionBroken() throws IOException {
    connect(QUIET);
    byte[] megabyte = new byte[1 << 20];
    int accepted =
        a.call(
            () -> {
              int count = 0;
              while (a.link.send("b", megabyte)) {
                count++;
              }
              assertThat(a.events).containsExactly("connected b");
              return count;
            });

    assertThat(accepted).isEqualTo(16);
    awaitWarning("b at 127.0.0.1", "queue is full");
    awaitReconnected();
  }

  @Test
  void reportsABreakAndReconnects() throws IOException {
    useProxy();
    connect(QUIET);
    proxy.reset();
    awaitReconnected();

    assertThat(a.send("b", "again")).isTrue();
    eventually(() -> assertThat(b.texts()).containsExactly("again"));
  }

  @Test
  void givesUpOnAConnectionThatHasFallenSilent() throws IOException {
    useProxy();
    connect(new Limits(Duration.ofHours(1), 8, Duration.ofMillis(100), 1 << 20));
    proxy.swallow();

    awaitWarning("fallen silent");
    eventually(() -> assertThat(a.events).contains("disconnected b"));
  }

  @Test
  void anIdleConnectionSendsHeartbeatsThatTheListenerNeverSees() throws IOException {
    useProxy();
    connect(new Limits(Duration.ofHours(1), 8, Duration.ofMillis(200), 1 << 20));
    int before = proxy.recorded().length;

    eventually(() -> assertThat(proxy.recorded().length).isGreaterThan(before + 12 * 20));

    assertThat(b.messages).isEmpty();
    assertThat(a.events).containsExactly("connected b");
  }

  @Test
  void aListenerThatThrowsBreaksTheConnection() throws IOException {
    connect(QUIET);
    b.onMessage =
        () -> {
          throw new IllegalStateException("cannot apply");
        };
    a.send("b", "poison");
    awaitReconnected();
  }

  @Test
  void connectsOnlyToTheIncarnationThatIsAMember() throws IOException {
    useProxy();
    a = closing(new LinkNode("a", CREDENTIALS, QUIET, null));
    b = closing(new LinkNode("b", CREDENTIALS, QUIET, proxy));
    b.run(() -> b.link.add(new Member("a", 2, a.self.address())));
    a.add(b);
    eventually(() -> assertThat(proxy.recorded().length).isGreaterThan(300));
    assertThat(a.send("b", "too early")).isFalse();
    assertThat(b.events).isEmpty();

    b.add(a);
    awaitConnected();
    b.run(() -> b.link.remove("a"));

    assertThat(b.events).containsExactly("connected a", "disconnected a");
    eventually(() -> assertThat(a.events).containsExactly("connected b", "disconnected b"));
  }

  @Test
  void finishingDeliversWhatIsQueued() throws IOException {
    connect(QUIET);
    a.call(
            () -> {
              a.link.send("b", new byte[4 << 20]);
              return a.link.finish();
            })
        .join();
    assertThat(b.messages).singleElement().matches(message -> message.length == 4 << 20);
  }

  @Test
  void refusesCallsFromAnotherThread() throws IOException {
    connect(QUIET);
    assertThatIllegalStateException().isThrownBy(() -> a.link.send("b", new byte[1]));
  }
}

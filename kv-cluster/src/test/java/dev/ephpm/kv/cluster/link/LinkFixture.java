package dev.ephpm.kv.cluster.link;

import static dev.ephpm.kv.cluster.link.Eventually.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import org.junit.jupiter.api.AfterEach;

/** Two nodes: "a" dials, and "b" accepts, behind a proxy if the test asks for one. */
abstract class LinkFixture {
  static final String SECRET = "correct horse battery staple";
  static final Credentials CREDENTIALS = new Credentials("ephpm", SECRET);

  /** No heartbeat and no timeout, so that only the test moves bytes or ends connections. */
  static final Limits QUIET = new Limits(Duration.ofHours(1), 8, Duration.ofHours(1), 16 << 20);

  private final Deque<AutoCloseable> opened = new ArrayDeque<>();
  final LogCapture log = closing(new LogCapture());
  LoopbackProxy proxy;
  LinkNode a;
  LinkNode b;

  final <T extends AutoCloseable> T closing(T resource) {
    opened.push(resource);
    return resource;
  }

  final void useProxy() throws IOException {
    proxy = closing(new LoopbackProxy());
  }

  final void introduce(Credentials ofA, Credentials ofB, Limits limits) throws IOException {
    a = closing(new LinkNode("a", ofA, limits, null));
    b = closing(new LinkNode("b", ofB, limits, proxy));
    b.add(a);
    a.add(b);
  }

  final void connect(Limits limits) throws IOException {
    introduce(CREDENTIALS, CREDENTIALS, limits);
    awaitConnected();
  }

  final void awaitConnected() {
    eventually(() -> assertThat(a.events).startsWith("connected b"));
    eventually(() -> assertThat(b.events).startsWith("connected a"));
  }

  final void awaitReconnected() {
    eventually(() -> assertThat(a.events).endsWith("disconnected b", "connected b"));
    eventually(() -> assertThat(b.events).endsWith("disconnected a", "connected a"));
  }

  final void awaitWarning(String... parts) {
    eventually(() -> assertThat(log.lines()).anySatisfy(line -> assertThat(line).contains(parts)));
  }

  @AfterEach
  final void closeAll() throws Exception {
    for (AutoCloseable resource : opened) {
      resource.close();
    }
  }
}

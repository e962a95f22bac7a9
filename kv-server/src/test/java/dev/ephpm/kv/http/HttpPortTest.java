package dev.ephpm.kv.http;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.ephpm.kv.config.StartupException;
import dev.ephpm.kv.testing.Http;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class HttpPortTest {
  @Test
  void aPortThatTheOperatorChoseMustBind() {
    try (TestDaemon first = TestDaemon.start()) {
      String address = "127.0.0.1:" + first.daemon().httpPort();
      assertThatThrownBy(() -> TestDaemon.start("server.listen=" + address))
          .isInstanceOf(StartupException.class)
          .hasMessage("cannot listen on " + address + " (server.listen): Address already in use");
    }
  }

  @Test
  void aDrainingNodeIsHealthyButNotReady() {
    try (TestDaemon node = TestDaemon.start()) {
      int port = node.daemon().httpPort();
      assertThat(Http.get(port, "/_ephpm/ready").status()).isEqualTo(200);
      RespClient client = node.connect();
      client.ask("PING");
      CompletableFuture<Void> released = new CompletableFuture<>();
      node.node().sessions().all().forEach(session -> session.loop().execute(released::join));
      try {
        node.daemon().closeSoon();
        await().until(() -> Http.get(port, "/_ephpm/ready").body().contains("shutting down"));
        assertThat(Http.get(port, "/_ephpm/health").status()).isEqualTo(200);
      } finally {
        released.complete(null);
      }
    }
  }
}

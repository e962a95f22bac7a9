package dev.ephpm.kv.http;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ephpm.kv.testing.Http;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicReference;
import java.util.zip.GZIPInputStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class HttpServerTest {
  private final Readiness readiness = new Readiness();
  private final Routes routes = new Routes(readiness);
  private final HttpServer server = new HttpServer(routes);
  private final List<Socket> sockets = new ArrayList<>();
  private int port;

  @BeforeEach
  void listen() throws IOException {
    port = server.listen(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0)).getPort();
  }

  @AfterEach
  void stop() throws IOException {
    for (Socket socket : sockets) {
      socket.close();
    }
    server.close();
  }

  @Test
  void isHealthyThroughoutAndReadyOnlyWhileNothingStandsInTheWay() {
    AtomicReference<String> obstacle = new AtomicReference<>("catching up");
    readiness.require(() -> Optional.ofNullable(obstacle.get()));
    assertProbes(503, "not ready: loading data\n");
    readiness.started();
    assertProbes(503, "not ready: catching up\n");
    obstacle.set(null);
    assertProbes(200, "ready\n");
    readiness.stopping();
    assertProbes(503, "not ready: shutting down\n");
  }

  @Test
  void namesWhatIsWrongWithARequest() throws IOException {
    assertThat(Http.get(port, "/nothing").status()).isEqualTo(404);
    assertThat(exchange("POST /_ephpm/health HTTP/1.1\r\ncontent-length: 1\r\n\r\nx"))
        .startsWith("HTTP/1.1 405")
        .contains("allow: GET, HEAD");
    assertThat(exchange("*1\r\n$4\r\nPING\r\n")).startsWith("HTTP/1.1 400");
    assertThat(exchange("GET /" + "x".repeat(4200) + " HTTP/1.1\r\n\r\n"))
        .startsWith("HTTP/1.1 400");
  }

  @Test
  void answersHeadWithoutABodyAndKeepsAConnectionOpen() throws IOException {
    String head = "HEAD /_ephpm/health HTTP/1.1\r\n\r\n";
    String answers = exchange(head + "GET /_ephpm/health?from=probe HTTP/1.0\r\n\r\n");
    assertThat(answers).contains("\r\n\r\nHTTP/1.1 200").containsOnlyOnce("ok\n");
  }

  @Test
  void compressesAPageForAClientThatAsks() throws IOException {
    routes.addPage("/page", () -> Response.ok("text/plain", "x".repeat(5000)));
    String answer = exchange("GET /page HTTP/1.0\r\naccept-encoding: br, gzip\r\n\r\n");
    byte[] body = answer.substring(answer.indexOf("\r\n\r\n") + 4).getBytes(ISO_8859_1);
    assertThat(answer).contains("content-encoding: gzip");
    assertThat(new GZIPInputStream(new ByteArrayInputStream(body))).hasContent("x".repeat(5000));
    assertThat(Http.get(port, "/page").body()).isEqualTo("x".repeat(5000));
  }

  @Test
  void boundsSlowPagesAndAnswersProbesMeanwhile() throws IOException {
    CompletableFuture<Response> page = new CompletableFuture<>();
    routes.addPage("/slow", page::join);
    for (int i = 0; i < HttpServer.MAX_PAGES; i++) {
      open("GET /slow HTTP/1.1\r\n\r\n");
    }
    await().until(() -> server.pagePermits.availablePermits() == 0);
    assertThat(Http.get(port, "/slow").status()).isEqualTo(503);
    assertThat(Http.get(port, "/_ephpm/health").status()).isEqualTo(200);

    sockets.get(1).close();
    page.complete(Response.line(200, "done"));
    await().until(() -> server.pagePermits.availablePermits() == HttpServer.MAX_PAGES);
  }

  @Test
  void aFailingPageTellsTheClientNothingOfTheCause() {
    routes.addPage(
        "/broken",
        () -> {
          throw new IllegalStateException("private");
        });
    for (int i = 0; i <= HttpServer.MAX_PAGES; i++) {
      assertThat(Http.get(port, "/broken").body()).isEqualTo("internal error; see the log\n");
    }
  }

  @Test
  void idleConnectionsMakeWayForAProbe() throws IOException {
    for (int i = 0; i < HttpServer.MAX_CONNECTIONS; i++) {
      open("");
    }
    assertThat(Http.get(port, "/_ephpm/health").status()).isEqualTo(200);
    assertThat(sockets.get(0).getInputStream().read()).isEqualTo(-1);
  }

  private void assertProbes(int status, String body) {
    assertThat(Http.get(port, "/_ephpm/health").status()).isEqualTo(200);
    assertThat(Http.get(port, "/_ephpm/ready"))
        .isEqualTo(new Http(status, "text/plain; charset=utf-8", body));
  }

  private String exchange(String request) throws IOException {
    return new String(open(request).getInputStream().readAllBytes(), ISO_8859_1);
  }

  private Socket open(String request) throws IOException {
    Socket socket = new Socket(InetAddress.getLoopbackAddress(), port);
    sockets.add(socket);
    socket.setSoTimeout(60_000);
    socket.getOutputStream().write(request.getBytes(ISO_8859_1));
    return socket;
  }
}

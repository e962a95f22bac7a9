package dev.ephpm.kv.shipping;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.Program;
import dev.ephpm.kv.testing.ServerProcess;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import redis.clients.jedis.Jedis;

/** The daemon as its supervisor sees it. */
class ServeIT {
  @TempDir Path directory;

  private Program serve(int port, Map<String, String> environment) throws Exception {
    return new Program(
        directory,
        environment,
        Program.LAUNCHER,
        "serve",
        "--listen=127.0.0.1:" + port,
        "--http-listen=127.0.0.1:0",
        "--set=kv.analysis.slow_threshold=1h");
  }

  static boolean answers(int port) {
    try (Jedis jedis = new Jedis("127.0.0.1", port)) {
      return jedis.ping().equals("PONG");
    }
  }

  @Test
  void sighupIsIgnoredAndSigtermFinishesTheReplyUnderWay() throws Exception {
    int port = ServerProcess.freePort();
    int size = 16 << 20;
    try (Program daemon = serve(port, Map.of())) {
      daemon.awaitThat(() -> answers(port));
      daemon.signal("HUP");
      try (Jedis jedis = new Jedis("127.0.0.1", port, 60_000)) {
        jedis.set("big", "x".repeat(size));
      }
      try (Socket client = new Socket(InetAddress.getLoopbackAddress(), port)) {
        client.getOutputStream().write("GET big\r\n".getBytes(US_ASCII));
        InputStream reply = client.getInputStream();
        String header = "$" + size + "\r\n";
        assertThat(reply.readNBytes(header.length())).asString(US_ASCII).isEqualTo(header);

        daemon.signal("TERM");
        daemon.awaitThat(() -> daemon.output().contains("Stopping on SIGTERM"));

        assertThat(reply.readAllBytes().length).isEqualTo(size + 2);
      }
      assertThat(daemon.exitCode()).isZero();
      assertThat(daemon.output().lines()).allMatch(line -> line.matches("\\S+Z INFO .*"));
    }
  }

  @Test
  void aTakenPortIsOneClearLine() throws Exception {
    try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress());
        Program daemon =
            serve(taken.getLocalPort(), Map.of("EPHPM_SERVER__LOGGING__LEVEL", "warn"))) {
      assertThat(daemon.exitCode()).isEqualTo(1);
      assertThat(daemon.output())
          .hasLineCount(1)
          .startsWith("ephpm-kv: ")
          .contains(":" + taken.getLocalPort(), "in use");
    }
  }

  @Test
  void tellsSystemdWhenItServesAndExitsOnShutdown() throws Exception {
    int port = ServerProcess.freePort();
    String listener =
        "import socket; s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); s.bind('notify');"
            + " print('bound', flush=True); print(s.recv(99).decode(), end='')";
    try (Program systemd = new Program(directory, Map.of(), "python3", "-c", listener)) {
      systemd.awaitThat(() -> systemd.output().contains("bound"));
      try (Program daemon =
          serve(port, Map.of("NOTIFY_SOCKET", directory.resolve("notify").toString()))) {
        daemon.awaitThat(() -> systemd.output().equals("bound\nREADY=1\n"));

        try (Jedis jedis = new Jedis("127.0.0.1", port, 60_000)) {
          jedis.shutdown();
        }
        assertThat(daemon.exitCode()).isZero();
      }
    }
  }
}

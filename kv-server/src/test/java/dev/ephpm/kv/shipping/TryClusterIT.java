package dev.ephpm.kv.shipping;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.Program;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.ServerProcess;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The command that starts three local nodes. */
class TryClusterIT {
  private static final Path SCRIPT = Program.LAUNCHER.resolveSibling("try-cluster");

  @TempDir Path directory;
  @TempDir Path scratch;

  @Test
  void servesOneStoreUntilCtrlCAndLeavesNothingBehind() throws Exception {
    int port = freePorts();
    try (Program cluster = start(port)) {
      cluster.awaitThat(() -> cluster.output().contains("Ctrl-C"));
      List<ProcessHandle> nodes = cluster.handle().children().toList();
      assertThat(nodes).hasSize(3);
      for (int node = 0; node < 3; node++) {
        try (RespClient client = new RespClient(port + node)) {
          assertThat(client.ask("INCR visits")).isEqualTo(":" + (node + 1));
        }
      }

      cluster.signal("INT");

      assertThat(cluster.exitCode()).isZero();
      assertThat(nodes).noneMatch(ProcessHandle::isAlive);
      assertThat(scratch).isEmptyDirectory();
    }
  }

  @Test
  void namesAPortThatIsTaken() throws Exception {
    int port = freePorts();
    try (ServerSocket taken = listen(port + 1);
        Program cluster = start(port)) {
      assertThat(cluster.exitCode()).isEqualTo(1);
      assertThat(cluster.output()).contains(taken.getLocalPort() + " did not start", "in use");
      assertThat(scratch).isEmptyDirectory();
    }
  }

  @Test
  void refusesWhatIsNoPort() throws Exception {
    try (Program cluster = start("three")) {
      assertThat(cluster.exitCode()).isEqualTo(1);
      assertThat(cluster.output()).contains("a port, not three");
    }
  }

  private Program start(Object port) throws IOException {
    // A build that runs in the background ignores SIGINT, and its children would inherit that.
    Map<String, String> environment = Map.of("TMPDIR", scratch.toString());
    return new Program(directory, environment, "env", "--default-signal=INT", SCRIPT, port);
  }

  private static int freePorts() {
    return IntStream.generate(ServerProcess::freePort)
        .filter(first -> IntStream.rangeClosed(first, first + 22).allMatch(TryClusterIT::isFree))
        .findFirst()
        .orElseThrow();
  }

  private static boolean isFree(int port) {
    try (ServerSocket probe = listen(port)) {
      return probe.isBound();
    } catch (IOException taken) {
      return false;
    }
  }

  private static ServerSocket listen(int port) throws IOException {
    return new ServerSocket(port, 1, InetAddress.getLoopbackAddress());
  }
}

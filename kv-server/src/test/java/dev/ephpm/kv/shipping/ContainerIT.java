package dev.ephpm.kv.shipping;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.Program;
import dev.ephpm.kv.testing.ServerProcess;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.yaml.snakeyaml.Yaml;

/** What the Dockerfile's image runs, without a container: on loopback, under a temporary root. */
class ContainerIT {
  @TempDir Path root;

  private static String instruction(String name) throws IOException {
    return Files.readAllLines(Path.of("../Dockerfile")).stream()
        .filter(line -> line.startsWith(name + " "))
        .reduce((earlier, later) -> later)
        .orElseThrow()
        .substring(name.length() + 1);
  }

  private static List<String> execForm(String instruction) {
    return new Yaml().load(instruction.substring(instruction.indexOf('[')));
  }

  @Test
  void runsAsTheUserThatTheChartExpects() throws IOException {
    Chart.Node user = new Chart(root, "").pod().at("spec/securityContext");

    assertThat(instruction("USER"))
        .isEqualTo(user.text("runAsUser") + ":" + user.text("runAsGroup"))
        .doesNotStartWith("0");
  }

  @Test
  void itsCommandPassesItsHealthCheckAndKeepsItsDataInTheVolume() throws Exception {
    String http = String.valueOf(ServerProcess.freePort());
    String[] copy = instruction("COPY").split(" ", 2);
    Path settings = Path.of(root + copy[1]);
    Files.createDirectories(settings.getParent());
    Files.writeString(
        settings,
        Files.readString(Path.of("..", copy[0]))
            .replace("0.0.0.0:8080", "127.0.0.1:" + http)
            .replace("0.0.0.0:6379", "127.0.0.1:0")
            .replace("\"/data", "\"" + root + "/data"));
    String[] variable = instruction("ENV").split("=", 2);
    assertThat(execForm(instruction("ENTRYPOINT"))).containsExactly("/opt/ephpm-kv/bin/ephpm-kv");
    List<Object> command = new ArrayList<>(List.of(Program.LAUNCHER));
    command.addAll(execForm(instruction("CMD")));
    Object[] healthCheck = execForm(instruction("HEALTHCHECK").replace("8080", http)).toArray();

    try (Program daemon =
        new Program(root, Map.of(variable[0], root + variable[1]), command.toArray())) {
      daemon.awaitThat(() -> passes(healthCheck));
      daemon.signal("TERM");

      assertThat(daemon.exitCode()).isZero();
    }
    assertThat(passes(healthCheck)).isFalse();
    assertThat(Path.of(root + instruction("VOLUME"))).isNotEmptyDirectory();
  }

  private boolean passes(Object[] healthCheck) throws Exception {
    try (Program check = new Program(root, Map.of(), healthCheck)) {
      return check.exitCode() == 0;
    }
  }
}

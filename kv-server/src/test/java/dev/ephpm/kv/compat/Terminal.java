package dev.ephpm.kv.compat;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** A running redis-cli: what is typed into it, and what it has shown. */
final class Terminal implements AutoCloseable {
  private final Process process;
  private final Path screen;

  private Terminal(Path directory, List<String> command) throws IOException {
    screen = Files.createTempFile(directory, "screen", ".txt");
    ProcessBuilder builder = new ProcessBuilder(command);
    builder.environment().put("TERM", "xterm");
    builder.environment().put("HOME", directory.toString());
    builder.environment().keySet().removeIf(name -> name.startsWith("REDISCLI_"));
    process = builder.redirectErrorStream(true).redirectOutput(screen.toFile()).start();
  }

  /** With its input and output redirected, as in a shell script. */
  static Terminal piped(Path directory, int port, String options) throws IOException {
    return new Terminal(directory, List.of(("redis-cli -p " + port + " " + options).split(" ")));
  }

  /** On a pseudo-terminal, which script(1) provides. */
  static Terminal interactive(Path directory, int port, String options) throws IOException {
    String command = "stty cols 200; exec redis-cli -p " + port + " " + options;
    return new Terminal(directory, List.of("script", "-qefc", command, "/dev/null"));
  }

  void type(String text) throws IOException {
    process.getOutputStream().write(text.getBytes(UTF_8));
    process.getOutputStream().flush();
  }

  /** Waits until the screen holds a match. */
  void awaitShown(String regex) {
    await()
        .pollInterval(Duration.ofMillis(10))
        .atMost(1, MINUTES)
        .untilAsserted(() -> assertThat(shown()).containsPattern(regex));
  }

  /** Ends the input, and returns the screen after a successful exit. */
  String finish() throws IOException {
    process.getOutputStream().close();
    int status = process.onExit().orTimeout(1, MINUTES).join().exitValue();
    assertThat(status).as(shown()).isZero();
    return shown();
  }

  @Override
  public void close() {
    process.descendants().forEach(ProcessHandle::destroyForcibly);
    process.destroyForcibly().onExit().join();
  }

  private String shown() throws IOException {
    return new String(Files.readAllBytes(screen), UTF_8).replaceAll("\\e\\[[0-9;]*[A-Za-z]", "");
  }
}

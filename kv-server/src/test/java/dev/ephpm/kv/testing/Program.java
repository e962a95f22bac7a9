package dev.ephpm.kv.testing;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.net.URL;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;

/** Any program that a test runs, with both of its output streams in a file. */
public final class Program implements AutoCloseable {
  public static final Path LAUNCHER = Path.of(ServerProcess.launcher());

  private static final Duration PATIENCE = Duration.ofMinutes(2);

  private final Process process;
  private final Path output;

  public Program(Path directory, Map<String, String> environment, Object... command)
      throws IOException {
    output = Files.createTempFile(directory, "output", ".log");
    var builder = new ProcessBuilder(Arrays.stream(command).map(String::valueOf).toList());
    builder
        .environment()
        .keySet()
        .removeIf(name -> name.startsWith("EPHPM_") || name.equals("JAVA_TOOL_OPTIONS"));
    builder.environment().putAll(environment);
    process =
        builder
            .directory(directory.toFile())
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
  }

  /** Runs a program that must succeed, and returns what it printed. */
  public static String run(Path directory, Map<String, String> environment, Object... command)
      throws Exception {
    try (Program program = new Program(directory, environment, command)) {
      assertThat(program.exitCode()).as(program.output()).isZero();
      return program.output();
    }
  }

  /** Waits until the condition holds, while it may throw. Fails if the program ends first. */
  public void awaitThat(Callable<Boolean> condition) throws IOException {
    try {
      await()
          .atMost(PATIENCE)
          .failFast(() -> !process.isAlive())
          .ignoreExceptions()
          .until(condition);
    } catch (RuntimeException e) {
      throw new AssertionError("the program printed:\n" + output(), e);
    }
  }

  /** The status code of a GET. */
  public static int httpStatus(String host, int port, String path) throws IOException {
    URL url = URI.create("http://" + host + ":" + port + path).toURL();
    HttpURLConnection connection = (HttpURLConnection) url.openConnection(Proxy.NO_PROXY);
    try {
      connection.setReadTimeout(10_000);
      return connection.getResponseCode();
    } finally {
      connection.disconnect();
    }
  }

  public ProcessHandle handle() {
    return process.toHandle();
  }

  public void signal(String name) throws Exception {
    run(output.getParent(), Map.of(), "sh", "-c", "kill -s " + name + " " + process.pid());
  }

  public int exitCode() throws Exception {
    assertThat(process.waitFor(PATIENCE.toSeconds(), TimeUnit.SECONDS)).as(output()).isTrue();
    return process.exitValue();
  }

  public String output() throws IOException {
    return new String(Files.readAllBytes(output), UTF_8);
  }

  @Override
  public void close() {
    process.descendants().forEach(ProcessHandle::destroyForcibly);
    process.destroyForcibly().onExit().join();
  }
}

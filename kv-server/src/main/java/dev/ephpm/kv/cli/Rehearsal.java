package dev.ephpm.kv.cli;

import dev.ephpm.kv.cli.logging.Logging;
import dev.ephpm.kv.cli.service.Directories;
import dev.ephpm.kv.cli.terminal.Terminal;
import dev.ephpm.kv.config.Config;
import dev.ephpm.kv.config.ConfigLoader;
import dev.ephpm.kv.daemon.Daemon;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/**
 * Goes through a start, a few commands and a restart, on ports and in a directory of its own. The
 * launcher records the classes that this loads, and makes them into an archive for the real start.
 */
public final class Rehearsal {
  private static final String SETTINGS =
      """
      server.listen = "127.0.0.1:0"
      [kv]
      evict_last = ["sess_"]
      redis_compat.listen = "127.0.0.1:0"
      """;

  private Rehearsal() {}

  public static void main(String[] args) throws IOException {
    // The real start waits for this one, and must happen whatever goes wrong here.
    CompletableFuture.delayedExecutor(1, TimeUnit.MINUTES)
        .execute(() -> Runtime.getRuntime().halt(1));
    Path directory = Files.createTempDirectory("ephpm-kv-rehearsal");
    try {
      rehearse(directory);
    } finally {
      Directories.delete(directory);
    }
    System.exit(0);
  }

  private static void rehearse(Path directory) throws IOException {
    Path file = Files.writeString(directory.resolve("ephpm-kv.toml"), SETTINGS);
    Terminal terminal = new Terminal(System.in, System.out, System.err, Map.of(), false);
    // The wrong limit stops serve once it has read its arguments; it would wait for a signal.
    Main.run(terminal, "serve", "--config", file.toString(), "--memory-limit", "none");

    Logging.startForDaemon("info");
    Map<String, String> flags = Map.of("kv.persistence.dir", directory.resolve("data").toString());
    Config config = new ConfigLoader().file(file).flags(flags).load();
    for (int start = 0; start < 2; start++) {
      try (Daemon daemon = Daemon.start(config)) {
        String port = "--port=" + daemon.port();
        Main.run(terminal, "kv", "set", "sess_1", "value", "--ttl=60", port);
        Main.run(terminal, "kv", "get", "sess_1", port);
        Main.run(terminal, "cluster", "status", port);
      }
    }
    Logging.stop();
  }
}

package dev.ephpm.kv.cli.transfer;

import dev.ephpm.kv.cli.client.Connection;
import dev.ephpm.kv.cli.client.Endpoint;
import dev.ephpm.kv.cli.client.ServerOptions;
import dev.ephpm.kv.cli.terminal.Failure;
import dev.ephpm.kv.cli.terminal.Terminal;
import dev.ephpm.resp.RespValue;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code ephpm-kv import}. */
@Command(
    name = "import",
    description = "Copies a running Redis into the daemon, with every TTL.",
    footer =
        "%nThe source is only read. Exit codes: 0 all copied, 1 some keys are missing, 2 wrong usage, 3 a server is out of reach or refused.")
public final class ImportCommand implements Callable<Integer> {
  private static final Pattern KEYSPACE_FIELD = Pattern.compile("db(\\d{1,9}):keys=(\\d{1,18}).*");

  private final Terminal terminal;

  @Mixin private ServerOptions server = new ServerOptions();

  @Parameters(
      paramLabel = "URL",
      description =
          SourceUrl.FORMS
              + ". Without DB, every database. The password may be in REDISCLI_AUTH instead.")
  private String url = "";

  @Option(
      names = "--source-cacert",
      paramLabel = "FILE",
      description = "PEM certificates to trust for the source.")
  private @Nullable Path sourceAuthorities;

  @Option(
      names = "--delete",
      description = "Also deletes the daemon's keys that the source does not have.")
  private boolean delete;

  @Option(
      names = "--keep-existing",
      description = "Leaves alone the keys that the daemon already has.")
  private boolean keepExisting;

  public ImportCommand(Terminal terminal) {
    this.terminal = terminal;
  }

  @Override
  public Integer call() {
    if (delete && keepExisting) {
      throw new Failure(Failure.USAGE, "--delete and --keep-existing contradict each other");
    }
    Endpoint to = server.endpoint(terminal.environment());
    SourceUrl from =
        SourceUrl.parse(
            url, terminal.environment().get("REDISCLI_AUTH"), sourceAuthorities, to.timeout());
    try (Connection source = from.endpoint().connect()) {
      Map<Integer, Long> databases = keyCounts(source);
      long evictedBefore;
      try (Connection daemon = to.connect()) {
        checkServers(source, daemon, Objects.equals(from.endpoint().user(), to.user()));
        evictedBefore = evictedKeys(daemon);
        if (delete) {
          keyCounts(daemon).keySet().forEach(database -> databases.putIfAbsent(database, 0L));
        }
      }
      from.database().ifPresent(only -> databases.keySet().removeIf(database -> database != only));

      Progress progress =
          new Progress(terminal, databases.values().stream().mapToLong(n -> n).sum());
      try {
        databases.forEach((database, keys) -> copy(source, to, database, keys, progress));
      } finally {
        progress.eraseBar();
      }
      progress.finish();
      return wasEvicting(to, evictedBefore) || progress.hasFailures() ? Failure.FAILED : 0;
    }
  }

  private void copy(Connection source, Endpoint to, int database, long keys, Progress progress) {
    try (Target target = new Target(to, database, keepExisting, progress)) {
      RespValue selected = target.select();
      if (selected.isError()) {
        progress.failedMany(keys, "database " + database, selected.text() + " (see kv.databases)");
        return;
      }
      source.call("SELECT", String.valueOf(database));
      DatabaseCopy copy = new DatabaseCopy(source, target, database, progress);
      if (delete) {
        copy.deleteExtra();
      }
      copy.copyAll();
    }
  }

  private void checkServers(Connection source, Connection daemon, boolean sameUser) {
    Map<String, String> about = source.info("server");
    String runId = about.get("run_id");
    if (sameUser && runId != null && runId.equals(daemon.info("server").get("run_id"))) {
      throw new Failure(
          Failure.USAGE,
          "the source and the target are the same server; name the daemon with --host and --port");
    }
    if ("cluster".equals(about.get("redis_mode"))) {
      if (delete) {
        throw new Failure(
            Failure.USAGE,
            "--delete cannot be used with one node of a Redis Cluster as the source");
      }
      terminal.complain("the source is one node of a Redis Cluster; import each primary in turn");
    }
  }

  /** Database 0 is always there, since not every server lists its databases. */
  private static Map<Integer, Long> keyCounts(Connection server) {
    Map<Integer, Long> counts = new TreeMap<>(Map.of(0, server.call("DBSIZE").integer()));
    server
        .info("keyspace")
        .forEach(
            (name, value) -> {
              Matcher field = KEYSPACE_FIELD.matcher(name + ":" + value);
              if (field.matches()) {
                counts.put(Integer.parseInt(field.group(1)), Long.parseLong(field.group(2)));
              }
            });
    return counts;
  }

  /** A write that pushes another key out succeeds, so only the counter shows that loss. */
  private boolean wasEvicting(Endpoint to, long evictedBefore) {
    try (Connection daemon = to.connect()) {
      long evicted = evictedKeys(daemon) - evictedBefore;
      if (evicted > 0) {
        terminal.complain(
            "the daemon evicted "
                + Progress.count(evicted)
                + " meanwhile; raise its memory limit and import again");
      }
      return evicted > 0;
    }
  }

  private static long evictedKeys(Connection daemon) {
    return Long.parseLong(daemon.info("stats").getOrDefault("evicted_keys", "0"));
  }
}

package dev.ephpm.kv.cli.client;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static picocli.CommandLine.ScopeType.INHERIT;

import dev.ephpm.kv.cli.terminal.Failure;
import dev.ephpm.kv.cli.terminal.Terminal;
import dev.ephpm.resp.RespValue;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code ephpm-kv kv}. */
@Command(
    name = "kv",
    description = "Reads and writes the keys of a running daemon.",
    footer =
        "%nExit codes: 0 done, 1 no such key, 2 wrong usage, 3 the daemon is out of reach or refused.")
public final class KvCommand {
  private static final int MAX_VALUE_BYTES = 512 << 20;

  private final Terminal terminal;

  @Mixin private ServerOptions server = new ServerOptions();

  @Option(names = "--db", scope = INHERIT, paramLabel = "N", description = "The database (0).")
  private int database;

  public KvCommand(Terminal terminal) {
    this.terminal = terminal;
  }

  @Command(name = "ping", description = "Checks that the daemon answers.")
  void ping() {
    terminal.out().println(Bytes.show(call(List.of("PING")).text()));
  }

  @Command(name = "keys", description = "Lists keys, one a line, without holding up other clients.")
  void keys(
      @Option(
              names = {"-0", "--null"},
              description = "Ends each key with NUL, and quotes none.")
          boolean raw,
      @Parameters(
              paramLabel = "PATTERN",
              defaultValue = "*",
              description = "A glob, such as 'user:*'.")
          String pattern) {
    try (Connection connection = connect()) {
      connection.scan(Bytes.of(pattern), page -> print(page, raw));
    }
  }

  private void print(List<String> keys, boolean raw) {
    for (String key : keys) {
      if (raw) {
        terminal.out().writeBytes((key + "\0").getBytes(ISO_8859_1));
      } else {
        terminal.out().println(Bytes.show(key));
      }
    }
    if (terminal.out().checkError()) {
      throw new Failure(Failure.FAILED, "cannot write to standard output");
    }
  }

  @Command(name = "get", description = "Prints a string's bytes and a newline.")
  void get(
      @Option(names = "--raw", description = "Adds no newline.") boolean raw,
      @Parameters(paramLabel = "KEY") String key) {
    RespValue value = call(List.of("GET", Bytes.of(key)));
    if (value.isNil()) {
      throw noSuchKey(key);
    }
    if (terminal.interactive() && !raw) {
      terminal.out().println(Bytes.show(value.text()));
    } else {
      terminal.out().writeBytes(value.bytes());
      terminal.out().print(raw ? "" : "\n");
    }
  }

  @Command(name = "set", description = "Stores a string.")
  void set(
      @Option(
              names = "--ttl",
              paramLabel = "TIME",
              description = "Seconds to live, or a time such as 500ms or 2h; 0 is for ever.",
              defaultValue = "0")
          String ttl,
      @Option(names = "--stdin", description = "Reads the value from standard input.")
          boolean stdin,
      @Parameters(index = "0", paramLabel = "KEY") String key,
      @Parameters(index = "1", arity = "0..1", paramLabel = "VALUE") @Nullable String value) {
    if (stdin == (value != null)) {
      throw new Failure(Failure.USAGE, "set takes either a VALUE or --stdin");
    }
    List<String> command =
        new ArrayList<>(
            List.of("SET", Bytes.of(key), value != null ? Bytes.of(value) : readInput()));
    if (!ttl.equals("0")) {
      command.addAll(
          List.of("PX", String.valueOf(ServerOptions.duration("--ttl", ttl).toMillis())));
    }
    terminal.out().println(Bytes.show(call(command).text()));
  }

  private String readInput() {
    try {
      byte[] value = terminal.in().readNBytes(MAX_VALUE_BYTES + 1);
      if (value.length > MAX_VALUE_BYTES) {
        throw new Failure(Failure.USAGE, "a value cannot be larger than 512MB");
      }
      return new String(value, ISO_8859_1);
    } catch (IOException e) {
      throw new Failure(Failure.USAGE, "cannot read standard input: " + e.getMessage());
    }
  }

  @Command(name = "del", description = "Deletes keys, and prints how many of them existed.")
  void del(@Parameters(arity = "1..*", paramLabel = "KEY") List<String> keys) {
    List<String> command = new ArrayList<>(List.of("DEL"));
    keys.forEach(key -> command.add(Bytes.of(key)));
    terminal.out().println(call(command).integer());
  }

  @Command(name = "incr", description = "Adds to a counter, and prints its new value.")
  void incr(
      @Option(
              names = "--by",
              paramLabel = "N",
              defaultValue = "1",
              description = "What to add (1); may be negative.")
          long by,
      @Parameters(paramLabel = "KEY") String key) {
    terminal.out().println(call(List.of("INCRBY", Bytes.of(key), String.valueOf(by))).integer());
  }

  @Command(
      name = "ttl",
      description = "Prints the seconds that a key has left, or -1 if it never expires.")
  void ttl(@Parameters(paramLabel = "KEY") String key) {
    long seconds = call(List.of("TTL", Bytes.of(key))).integer();
    if (seconds == -2) {
      throw noSuchKey(key);
    }
    terminal.out().println(seconds);
  }

  private static Failure noSuchKey(String key) {
    return new Failure(Failure.FAILED, "no such key: " + key);
  }

  private RespValue call(List<String> command) {
    try (Connection connection = connect()) {
      return connection.call(command.toArray(String[]::new));
    }
  }

  private Connection connect() {
    return server.endpoint(terminal.environment()).connect(database);
  }
}

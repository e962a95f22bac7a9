package dev.ephpm.kv.compat;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Debian's redis-cli, used as a person uses it. */
class RedisCliTest {
  @AutoClose private final TestDaemon daemon = TestDaemon.start();
  private final RespClient client = daemon.connect();

  @TempDir Path directory;

  @ParameterizedTest
  @ValueSource(strings = {"-2", "-3"})
  void thePromptKnowsTheCommandsAndTheirArguments(String protocol) throws IOException {
    try (Terminal cli = Terminal.interactive(directory, daemon.port(), protocol)) {
      // The prompt discards what was typed before it appeared.
      cli.awaitShown("> \\s*$");
      cli.type("help setex\r");
      cli.awaitShown("(?s)SETEX key seconds value\\s+summary: .*group: string.*> \\s*$");
      cli.type("help @transactions\r");
      cli.awaitShown("(?s)WATCH key \\[key \\.\\.\\.].*> \\s*$");
      cli.type("help client setname\r");
      cli.awaitShown("(?s)CLIENT SETNAME \\S*name.*> \\s*$");
      cli.type("incrby n 7\r");
      cli.awaitShown("\\(integer\\) 7");
    }
  }

  @Test
  void helpGivesEveryCommandTheSyntaxThatItDeclares() throws IOException {
    List<Command> commands =
        daemon.node().table().all().stream().filter(c -> c.subcommands().isEmpty()).toList();
    String help;
    try (Terminal cli = Terminal.piped(directory, daemon.port(), "-2")) {
      for (String group : commands.stream().map(Command::group).distinct().toList()) {
        cli.type("help @" + group + "\n");
      }
      help = cli.finish();
    }

    assertThat(help)
        .contains(
            " MSET key value [key value ...]",
            "[WEIGHTS weight [weight ...]]",
            "OVERFLOW WRAP|SAT|FAIL [GET type offset|");
    assertThat(help.lines().map(RedisCliTest::withoutRepeats))
        .containsAll(
            commands.stream()
                .map(c -> c.name().replace('|', ' ').toUpperCase(Locale.ROOT) + " " + c.syntax())
                .map(RedisCliTest::withoutRepeats)
                .toList());
  }

  @Test
  void scanListsEveryMatch() throws IOException {
    client.callMany(600, n -> new Object[] {"SET", (n < 300 ? "user:" : "page:") + n, "v"});

    assertThat(run("--scan --pattern user:*").lines().distinct())
        .hasSameElementsAs(IntStream.range(0, 300).mapToObj(n -> "user:" + n).toList());
  }

  @Test
  void bigkeysAndMemkeysFindTheLargestOfEachType() throws IOException {
    for (int size : new int[] {2, 300}) {
      client.call("SET", "string" + size, "x".repeat(size));
      client.callMany(size, n -> new Object[] {"RPUSH", "list" + size, n});
      client.callMany(size, n -> new Object[] {"SADD", "set" + size, n});
      client.callMany(size, n -> new Object[] {"HSET", "hash" + size, n, n});
      client.callMany(size, n -> new Object[] {"ZADD", "zset" + size, n, n});
    }
    String bySize = run("--bigkeys");
    String byMemory = run("--memkeys");

    for (String type : new String[] {"string", "list", "set", "hash", "zset"}) {
      String found = type + " found '\"" + type + "300\"' has ";
      long bytes = client.call("MEMORY", "USAGE", type + 300).integer();
      assertThat(bySize).contains(found + "300 ");
      assertThat(byMemory).contains(found + bytes + " bytes");
    }
  }

  @Test
  void statShowsKeysMemoryClientsAndRequests() throws IOException {
    client.callMany(42, n -> new Object[] {"SET", n, "v"});

    try (Terminal cli = Terminal.interactive(directory, daemon.port(), "--stat -i 0.05")) {
      cli.awaitShown("\n42 +[0-9.]+[BKM] +2 +0 +\\d+ \\(\\+1\\) +2\\s");
    }
  }

  @Test
  void pipeLoadsFramedAndInlineCommands() throws IOException {
    try (Terminal cli = Terminal.piped(directory, daemon.port(), "--pipe")) {
      cli.type("*2\r\n$4\r\nINCR\r\n$1\r\nn\r\n".repeat(20_000) + "SET s \"two words\"\n");
      assertThat(cli.finish()).contains("errors: 0, replies: 20001");
    }
    assertThat(client.call("MGET", "n", "s").texts()).containsExactly("20000", "two words");
  }

  @ParameterizedTest
  @ValueSource(strings = {"-2", "-3"})
  void monitorShowsCommandsAndWhatScriptsCall(String protocol) throws IOException {
    try (Terminal cli = Terminal.piped(directory, daemon.port(), protocol + " monitor")) {
      cli.awaitShown("OK");
      client.call("SELECT", 2);
      client.call("SET", "k", "a\nb");
      client.call("EVAL", "return redis.call('GET', 'k')", 0);

      cli.awaitShown("\\d+\\.\\d{6} \\[2 127\\.0\\.0\\.1:\\d+] \"SET\" \"k\" \"a\\\\nb\"");
      cli.awaitShown("(?s)\"EVAL\".*\\[2 lua] \"GET\" \"k\"");
    }
  }

  /** redis-cli packs its bars, and writes {@code [a ...]} as {@code [a [a ...]]}. */
  private static String withoutRepeats(String usage) {
    return usage
        .trim()
        .replace(" | ", "|")
        .replaceAll("(?<=[\\[ ])(.+) \\[\\1 \\.\\.\\.]", "$1 ...");
  }

  private String run(String options) throws IOException {
    try (Terminal cli = Terminal.piped(directory, daemon.port(), options)) {
      return cli.finish();
    }
  }
}

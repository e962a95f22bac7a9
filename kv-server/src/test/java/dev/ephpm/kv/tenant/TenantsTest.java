package dev.ephpm.kv.tenant;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.Flags;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.RespValue;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TenantsTest {
  private static final String SECRET = "my-secret";

  /** Commands that would end the connection's turn, and which the tests below try by name. */
  private static final Set<String> MODAL =
      Set.of("quit", "reset", "monitor", "multi", "client|reply");

  private final ManualClock clock = new ManualClock();

  @AutoClose
  private final TestDaemon daemon =
      TestDaemon.start(
          clock,
          "kv.secret=" + SECRET,
          "kv.redis_compat.password=operator-password",
          "kv.memory_limit=16MB",
          "kv.tenant_memory_limit=10MB");

  @ParameterizedTest
  @ValueSource(
      strings = {
        "example.com",
        "Example.COM",
        "example.com:8080",
        "example.com.",
        "EXAMPLE.com.:443"
      })
  void everySpellingOfAHostOpensOneKeyspace(String host) {
    String password = "88d89fcdb118cdfad4f4d8e0aff2d5be1b7e9fe90ad7a1281dcf4702b609b089";
    tenant("example.com").ask("SET k mine");
    RespClient client = daemon.connect();
    assertThat(client.call("HELLO", 3, "AUTH", host, password).type()).isEqualTo('%');
    assertThat(client.ask("GET k")).isEqualTo("$mine");
    assertThat(client.ask("AUTH other.com " + password)).startsWith("-WRONGPASS");
  }

  @Test
  void noCommandRunsBeforeLoggingIn() {
    for (Command command : daemon.node().table().all()) {
      if (!Set.of("auth", "hello", "quit", "reset").contains(command.name())) {
        try (RespClient client = new RespClient(daemon.port())) {
          assertThat(client.call(request(command, "1")).toString())
              .as(command.name())
              .containsPattern(
                  command.arity() == -2 && !command.subcommands().isEmpty()
                      ? "^-ERR unknown subcommand"
                      : "^-(EXECABORT.*)?NOAUTH");
        }
      }
    }
    RespClient client = daemon.connect();
    assertThat(client.ask("HELLO 3")).startsWith("-NOAUTH");
    assertThat(client.ask("AUTH wrong")).startsWith("-WRONGPASS");
    assertThat(client.ask("AUTH operator-password")).isEqualTo("+OK");
    assertThat(client.ask("RESET")).isEqualTo("+RESET");
    assertThat(client.ask("GET k")).startsWith("-NOAUTH");
  }

  @Test
  void withoutAnOperatorPasswordNobodyIsTheOperator() {
    try (TestDaemon tenantsOnly = TestDaemon.start("kv.secret=" + SECRET)) {
      RespClient client = tenantsOnly.connect();
      for (String login :
          List.of(
              "AUTH ",
              "AUTH " + SECRET,
              "AUTH default " + TenantPasswords.of(SECRET, "default"),
              "AUTH . " + TenantPasswords.of(SECRET, ""))) {
        assertThat(client.ask(login)).startsWith("-WRONGPASS");
      }
    }
  }

  @Test
  void anonymousConnectionGetsSmallBuffersAndLittleTime() {
    RespClient large = daemon.connect();
    large.sendRaw("*2\r\n$4\r\nAUTH\r\n$20000\r\n");
    assertThat(large.read().text()).endsWith("exceeds 16384 bytes, the limit before AUTH");
    RespClient hasty = daemon.connect();
    assertThat(
            hasty.callMany(
                2,
                i ->
                    i == 0
                        ? new Object[] {"AUTH", "operator-password"}
                        : new Object[] {"SET", "k", new byte[50_000]}))
        .hasToString("[+OK, +OK]");
    RespClient slow = daemon.connect();
    slow.ask("PING");
    clock.advance(10_001);
    assertThat(slow.read().text()).isEqualTo("NOAUTH Authentication required within 10 seconds.");
    assertThat(slow.isClosedByServer()).isTrue();
  }

  @Test
  void noCommandOfOneTenantSeesOrDisturbsAnother() {
    RespClient victim = tenant("victim.example");
    List<String> keys = List.of("1", "0", "*");
    keys.forEach(key -> victim.call("SET", key, "private-value"));
    victim.ask("SET private-key 1");
    victim.ask("CLIENT SETNAME private-name");
    String script = victim.call("SCRIPT", "LOAD", "return 'private-script'").text();
    victim.ask("WATCH 1 0 *");
    RespClient listener = tenant("victim.example");
    listener.ask("SUBSCRIBE private-channel 1 0 *");
    RespClient monitor = tenant("victim.example");
    monitor.ask("MONITOR");

    for (Command command : daemon.node().table().all()) {
      for (String argument : List.of("1", "0", "*", script, "everything")) {
        if (!MODAL.contains(command.name())
            && !(command.is(Flags.BLOCKING) && !argument.equals("*"))) {
          try (RespClient intruder = logIn(new RespClient(daemon.port()), "intruder.example")) {
            String reply = intruder.call(request(command, argument)).toString();
            assertThat(reply)
                .as(command.name())
                .doesNotContain("private", "victim", SECRET, "operator-password");
            assertThat(reply.startsWith("-NOPERM"))
                .as(command.name())
                .isEqualTo(command.is(Flags.ADMIN));
          }
        }
      }
    }
    RespClient intruder = tenant("intruder.example");
    assertThat(intruder.call("EVALSHA", script, 0).text()).startsWith("NOSCRIPT");
    assertThat(intruder.ask("CLIENT KILL USER victim.example")).isEqualTo(":0");
    assertThat(intruder.ask("INFO everything")).doesNotContain("keys=4");
    intruder.ask("CLIENT KILL TYPE pubsub");

    assertThat(listener.callMany(1, i -> new Object[] {"PING"}))
        .hasToString("[*[$subscribe, $1, :2]]");
    assertThat(Stream.generate(listener::read).limit(3).toList().get(2)).hasToString("*[$pong, $]");
    assertThat(monitor.read().text()).endsWith("\"PING\"");
    victim.ask("MULTI");
    victim.ask("MGET 1 0 * private-key");
    victim.call("EVALSHA", script, 0);
    assertThat(victim.ask("EXEC"))
        .isEqualTo("*[*[$private-value, $private-value, $private-value, $1], $private-script]");
  }

  @ParameterizedTest
  @ValueSource(strings = {"CONFIG SET maxmemory 2mb", "CONFIG RESETSTAT"})
  void tenantCannotChangeSettings(String command) {
    assertThat(tenant("a.example").ask(command)).startsWith("-NOPERM");
  }

  @Test
  void loginToAnotherTenantLeavesNothingBehind() {
    RespClient client = tenant("a.example");
    client.ask("HELLO 3");
    client.ask("SUBSCRIBE news");
    logIn(client, "b.example");
    assertThat(tenant("a.example").ask("PUBLISH news x")).isEqualTo(":0");
    client.ask("MULTI");
    client.ask("AUTH operator-password");
    assertThat(client.ask("EXEC"))
        .isEqualTo("*[-ERR a transaction cannot change to another tenant]");
  }

  @Test
  void monitorShowsNoPassword() {
    RespClient monitor = tenant("a.example");
    monitor.ask("MONITOR");
    RespClient client = logIn(tenant("a.example"), "a.example");
    client.call("SET", "k", "a\"\r\n\377");
    assertThat(monitor.read().text()).endsWith("] \"AUTH\" \"(redacted)\" \"(redacted)\"");
    assertThat(monitor.read().text()).endsWith("\"SET\" \"k\" \"a\\\"\\r\\n\\xff\"");
  }

  @ParameterizedTest
  @ValueSource(ints = {2000, 8000})
  void tenantThatFloodsEvictsItsOwnKeys(int quietKeys) {
    RespClient quiet = tenant("quiet.example");
    quiet.callMany(quietKeys, i -> new Object[] {"SET", "k" + i, new byte[1000]});
    clock.advance(60_000);
    RespClient loud = tenant("loud.example");
    assertThat(loud.callMany(40_000, i -> new Object[] {"SET", "k" + i, new byte[1000]}))
        .noneMatch(RespValue::isError);
    assertThat(quiet.ask("DBSIZE")).isEqualTo(":" + quietKeys);
    assertThat(loud.infoNumber("used_memory")).isBetween(6L << 20, 10L << 20);
    assertThat(loud.infoNumber("maxmemory")).isEqualTo(10L << 20);
  }

  @Test
  void newTenantFindsRoomInAFullStore() {
    for (String host : List.of("a.example", "b.example")) {
      tenant(host).callMany(12_000, i -> new Object[] {"SET", "k" + i, new byte[1000]});
    }
    RespClient late = tenant("late.example");
    late.callMany(1000, i -> new Object[] {"SET", "k" + i, new byte[1000]});
    assertThat(late.ask("DBSIZE")).isEqualTo(":1000");
  }

  @Test
  void thousandTenantsWithAKeyEachCostLittle() {
    RespClient client = daemon.connect();
    IntStream.range(0, 1000).forEach(i -> logIn(client, i + ".example").ask("SET k v"));
    assertThat(daemon.node().store().usedBytes()).isLessThan(300_000);
    assertThat(daemon.node().store().nativeBytes()).isLessThan(400_000);
  }

  private RespClient tenant(String host) {
    return logIn(daemon.connect(), host);
  }

  private static RespClient logIn(RespClient client, String host) {
    assertThat(client.call("AUTH", host, TenantPasswords.of(SECRET, host))).hasToString("+OK");
    return client;
  }

  /** The command with as many copies of an argument as it needs. */
  private static Object[] request(Command command, String argument) {
    List<String> words = new ArrayList<>(List.of(command.name().split("\\|", -1)));
    words.addAll(Collections.nCopies(Math.abs(command.arity()) - words.size(), argument));
    return words.toArray();
  }
}

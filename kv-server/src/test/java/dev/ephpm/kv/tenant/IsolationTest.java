package dev.ephpm.kv.tenant;

import static dev.ephpm.kv.tenant.TenantsTest.SECRET;
import static dev.ephpm.kv.tenant.TenantsTest.logIn;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.Flags;
import dev.ephpm.kv.testing.Deployment;
import dev.ephpm.kv.testing.RespClient;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;

/** What a stranger and a neighbour cannot do, tried with every command. */
@ParameterizedClass
@MethodSource("deployments")
class IsolationTest {
  /** Commands that would end the connection's turn, and which the tests below try by name. */
  private static final Set<String> MODAL =
      Set.of("quit", "reset", "monitor", "multi", "client|reply");

  private final Deployment servers;

  IsolationTest(Deployment servers) {
    this.servers = servers;
  }

  static Stream<Deployment> deployments() {
    return Deployment.bothWith("kv.secret=" + SECRET, "kv.redis_compat.password=operator-password");
  }

  @Test
  void noCommandRunsBeforeLoggingIn() {
    for (Command command : commands()) {
      if (!Set.of("auth", "hello", "quit", "reset").contains(command.name())) {
        try (RespClient client = servers.connect()) {
          assertThat(client.call(request(command, "1")).toString())
              .as(command.name())
              .containsPattern(
                  command.arity() == -2 && !command.subcommands().isEmpty()
                      ? "^-ERR unknown subcommand"
                      : "^-(EXECABORT.*)?NOAUTH");
        }
      }
    }
    RespClient client = servers.connect();
    assertThat(client.ask("HELLO 3")).startsWith("-NOAUTH");
    assertThat(client.ask("AUTH wrong")).startsWith("-WRONGPASS");
    assertThat(client.ask("AUTH operator-password")).isEqualTo("+OK");
    assertThat(client.ask("RESET")).isEqualTo("+RESET");
    assertThat(client.ask("GET k")).startsWith("-NOAUTH");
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
    RespClient listener = logIn(servers.connect(1), "victim.example");
    listener.ask("SUBSCRIBE private-channel 1 0 *");
    RespClient monitor = logIn(servers.connect(1), "victim.example");
    monitor.ask("MONITOR");

    for (Command command : commands()) {
      for (String argument : List.of("1", "0", "*", script, "everything")) {
        if (!MODAL.contains(command.name())
            && !(command.is(Flags.BLOCKING) && !argument.equals("*"))) {
          try (RespClient intruder = logIn(servers.connect(), "intruder.example")) {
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
  void wholeKeyspaceCommandsStopAtTheirDatabaseAndTenant() {
    for (String host : List.of("kept.example", "flushed.example")) {
      tenant(host).call("MSET", "short", host, "long", host.repeat(100));
      assertThat(tenant(host).ask("COPY long copy DB 1")).isEqualTo(":1");
    }

    assertThat(tenant("flushed.example").ask("SWAPDB 0 1")).isEqualTo("+OK");
    assertKeys("flushed.example", "[copy] [long, short]");
    assertThat(tenant("flushed.example").ask("FLUSHDB")).isEqualTo("+OK");
    assertKeys("flushed.example", "[] [long, short]");
    assertThat(tenant("flushed.example").ask("FLUSHALL")).isEqualTo("+OK");
    assertKeys("flushed.example", "[] []");

    assertKeys("kept.example", "[long, short] [copy]");
  }

  /** Expects the keys of databases 0 and 1 from every node, by every means of listing them. */
  private void assertKeys(String host, String expected) {
    for (int node = 0; node < servers.nodes().size(); node++) {
      RespClient client = logIn(servers.connect(node), host);
      List<String> databases = new ArrayList<>();
      for (int database = 0; database < 2; database++) {
        client.call("SELECT", database);
        List<String> keys = client.call("KEYS", "*").texts().stream().sorted().toList();
        assertThat(client.scanAll()).containsExactlyInAnyOrderElementsOf(keys);
        assertThat(client.call("DBSIZE").integer()).isEqualTo(keys.size());
        keys.forEach(key -> assertThat(client.call("GET", key).text()).startsWith(host));
        databases.add(keys.toString());
      }
      assertThat(String.join(" ", databases)).isEqualTo(expected);
    }
  }

  private List<Command> commands() {
    return List.copyOf(servers.nodes().get(0).node().table().all());
  }

  private RespClient tenant(String host) {
    return logIn(servers.connect(), host);
  }

  /** The command with as many copies of an argument as it needs. */
  private static Object[] request(Command command, String argument) {
    List<String> words = new ArrayList<>(List.of(command.name().split("\\|", -1)));
    words.addAll(Collections.nCopies(Math.abs(command.arity()) - words.size(), argument));
    return words.toArray();
  }
}

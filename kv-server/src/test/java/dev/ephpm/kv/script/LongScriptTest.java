package dev.ephpm.kv.script;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ephpm.kv.command.Call;
import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.store.ChangeListener;
import dev.ephpm.kv.tenant.TenantPasswords;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.Reply;
import dev.ephpm.resp.Request;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Scripts that outgrow the I/O thread. There is only one, so a script that kept it would show. */
class LongScriptTest {
  private static final String SECRET = "secret";
  private static final String KILLED = "-ERR Script killed by user with SCRIPT KILL...";

  private final ManualClock clock = new ManualClock();
  private final TestDaemon daemon = TestDaemon.start(clock, "kv.threads=1", "kv.secret=" + SECRET);
  private final RespClient runner = connect("a.example");
  private final RespClient other = connect("a.example");

  /** The commands that scripts have run, marked where that was on a worker. */
  private final List<String> invoked = new CopyOnWriteArrayList<>();

  @BeforeEach
  void warmUpAndWatch() {
    runner.call("EVAL", "return redis.call('ping')", 0);
    scripting()
        .hooks(
            new ScriptHooks() {
              @Override
              public boolean needsWorker(Call script, Command command, Request request) {
                return command.name().equals("echo");
              }

              @Override
              public void invoke(Call script, Command command, Request request, Reply reply) {
                invoked.add(command.name() + (script.isOnWorker() ? " on a worker" : ""));
                script.invoke(command, request, reply);
              }
            });
  }

  @AfterEach
  void stop() {
    daemon.close();
  }

  @Test
  void othersWaitThenHearBusyAndKillEndsIt() {
    startLong("while true do end");
    RespClient waiting = connect("a.example");
    waiting.send("GET", "k");
    clock.advance(5000);
    assertThat(waiting.read().toString()).startsWith("-BUSY Redis is busy running a script.");
    assertThat(other.call("EVAL", "return 1", 0).toString()).startsWith("-BUSY");

    assertThat(other.ask("SCRIPT KILL")).isEqualTo("+OK");
    assertThat(runner.read().toString()).startsWith(KILLED).endsWith(", on @user_script:1.");
    assertThat(waiting.ask("SET k v")).isEqualTo("+OK");
    assertThat(runner.call("EVAL", "return redis.call('get', 'k')", 0).text()).isEqualTo("v");
    assertThat(other.ask("SCRIPT KILL")).startsWith("-NOTBUSY");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "while true do pcall(function() while true do end end) end",
        "while true do xpcall(function() repeat until false end, function() end) end",
        "local function f() return f() end f()",
        "while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
        "string.find(('a'):rep(100), ('a*'):rep(30) .. 'b')",
        "string.find(long, half, 1, true)",
        "string.gsub(long, '%bab', '')",
        "while true do table.insert({}, -2^31, 1) end",
        "table.sort({1, 2}, function() while true do end end)",
        "load(function() while true do end end)",
        "while true do redis.pcall('nothing') end"
      })
  void nothingHidesFromKill(String script) {
    startLong(
        "local long, half = ('a'):rep(4e6), ('a'):rep(2e6) .. 'b' redis.call('ping') " + script);
    await().pollInterval(Duration.ofMillis(5)).until(() -> !invoked.isEmpty());
    assertThat(other.ask("SCRIPT KILL")).isEqualTo("+OK");
    assertThat(runner.read().toString()).startsWith(KILLED);
  }

  @Test
  void aScriptThatHasWrittenEndsOnlyAtTheTimeLimit() {
    startLong("redis.call('set', 'k', 'kept') while true do end");
    await().until(() -> !invoked.isEmpty());
    assertThat(other.ask("SCRIPT KILL")).startsWith("-UNKILLABLE");
    clock.advance(60_000);
    assertThat(other.ask("GET k")).startsWith("-BUSY");
    clock.advance(1);
    assertThat(runner.read().toString())
        .startsWith("-ERR Script exceeded its time limit of 60000 ms script: ");
    assertThat(other.ask("GET k")).isEqualTo("$kept");
  }

  @Test
  void anotherTenantIsServedAndCannotKill() {
    startLong("while true do end");
    clock.advance(10_000);
    RespClient neighbour = connect("b.example");
    assertThat(neighbour.ask("SET k 1")).isEqualTo("+OK");
    String slow = "for i = 1, 1e6 do end return redis.call('incr', 'k')";
    assertThat(neighbour.call("EVAL", slow, 0).integer()).isEqualTo(2);
    assertThat(neighbour.ask("SCRIPT KILL")).startsWith("-NOTBUSY");
    assertThat(other.ask("SCRIPT KILL")).isEqualTo("+OK");
    assertThat(runner.read().toString()).startsWith(KILLED);
  }

  @Test
  void aScriptInATransactionCanBeKilled() {
    runner.ask("MULTI");
    runner.call("EVAL", "while true do end", 0);
    runner.ask("INCR n");
    runner.send("EXEC");
    awaitLongRun();
    assertThat(other.ask("SCRIPT KILL")).isEqualTo("+OK");
    assertThat(runner.read().toString()).startsWith("*[" + KILLED).endsWith(", :1]");
  }

  @Test
  void aScriptOutlivesItsClientAndCanStillBeKilled() {
    startLong("while true do end");
    runner.close();
    assertThat(other.ask("SCRIPT KILL")).isEqualTo("+OK");
    assertThat(other.ask("GET k")).isEqualTo("$nil");
  }

  @Test
  void stoppingTheDaemonEndsTheScript() {
    startLong("redis.call('set', 'k', 1) while true do end");
    daemon.close();
    await().until(() -> scripting().longRuns.isEmpty());
  }

  @Test
  void aRestartedScriptRunsEachCommandOnceAndSeesTheSame() {
    AtomicInteger groups = new AtomicInteger();
    ChangeListener counter = (access, bytes, length) -> groups.incrementAndGet();
    daemon.node().store().addListener(counter);
    String script =
        """
        local seen = math.random(1e9) .. tostring({})
        redis.call('select', 2)
        local list = {redis.call('rpush', 'l', seen), redis.call('lrange', 'l', 0, -1)}
        list[2][1] = list[2][1] .. '!'
        redis.call('echo', 'this needs a worker')
        return {redis.call('rpush', 'l', 'last'), list[2][1] == seen .. '!', #list[2]}
        """;
    runner.call("SCRIPT", "LOAD", script);
    runner.send("EVAL", script, 0);
    runner.send("EXISTS", "l");

    assertThat(runner.read().toString()).isEqualTo("*[:2, :1, :1]");
    assertThat(runner.read().integer()).as("the client's own database").isZero();
    assertThat(invoked)
        .containsExactly("select", "rpush", "lrange", "echo on a worker", "rpush on a worker");
    assertThat(groups).hasValue(1);
  }

  @Test
  void aSlowScriptStartsOnAWorkerUntilItIsQuickAgain() {
    String script = "redis.call('incr', 'n') for i = 1, ARGV[1] do end";
    runner.call("SCRIPT", "LOAD", script);
    for (int loops : new int[] {5_000_000, 1, 1}) {
      runner.call("EVAL", script, 0, loops);
    }
    assertThat(invoked).containsExactly("incr", "incr on a worker", "incr");
  }

  @Test
  void nobodySeesAScriptHalfDone() {
    String script = "redis.call('incr', 'a') for i = 1, ARGV[1] do end redis.call('incr', 'b')";
    for (int i = 0; i < 40; i++) {
      runner.send("EVAL", script, 0, i % 4 == 0 ? 300_000 : 10);
    }
    List<String> both;
    do {
      both = other.call("MGET", "a", "b").texts();
      assertThat(both.get(0)).isEqualTo(both.get(1));
    } while (!both.get(0).equals("40"));
  }

  private void startLong(String script) {
    runner.send("EVAL", script, 0);
    awaitLongRun();
  }

  private void awaitLongRun() {
    await().pollInterval(Duration.ofMillis(5)).until(() -> !scripting().longRuns.isEmpty());
  }

  private Scripting scripting() {
    return daemon.node().scripting();
  }

  private RespClient connect(String host) {
    RespClient client = daemon.connect();
    assertThat(client.call("AUTH", host, TenantPasswords.of(SECRET, host)).text()).isEqualTo("OK");
    return client;
  }
}

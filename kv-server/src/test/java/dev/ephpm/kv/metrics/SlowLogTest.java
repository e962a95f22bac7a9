package dev.ephpm.kv.metrics;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.Http;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.ServerProcess;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.RespValue;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

class SlowLogTest {
  private static final String TENANT_PASSWORD =
      "88d89fcdb118cdfad4f4d8e0aff2d5be1b7e9fe90ad7a1281dcf4702b609b089";
  private static final String TOKEN = "QwErTyUiOpAsDfGhJkLzXcVbNmQwErTyUiOpAsDf";
  private static final String NEVER = "kv.analysis.slow_threshold=10m";

  @AutoClose private final SlowLogLines log = new SlowLogLines();

  @Test
  void keepsTheLatestEntriesWithKeysAsPatterns() {
    try (TestDaemon node = TestDaemon.start(new ManualClock(), NEVER)) {
      RespClient client = node.connect();
      client.ask("CLIENT SETNAME shop");
      assertThat(client.ask("SLOWLOG LEN")).isEqualTo(":0");
      client.ask("CONFIG SET slowlog-log-slower-than 0 slowlog-max-len 2");
      client.ask("LRANGE user:42:orders 0 -1");
      client.call(
          Stream.concat(Stream.of("MSET"), Collections.nCopies(40, "k:1").stream()).toArray());
      List<RespValue> entries = client.call("SLOWLOG", "GET", -1).items();

      assertThat(entries).hasSize(2);
      assertThat(entries.get(0).items().get(3).texts())
          .hasSize(32)
          .startsWith("MSET", "k:?", "(3 bytes)", "k:?")
          .endsWith("... (10 more arguments)");
      assertThat(entries.get(1).toString())
          .matches(
              "\\*\\[:1, :1800000000, :\\d+, \\*\\[\\$LRANGE, \\$user:\\?:orders, \\$0, \\$-1], \\$127.0.0.1:\\d+, \\$shop]");
      client.ask("CONFIG SET slowlog-log-slower-than -1");
      client.ask("SLOWLOG RESET");
      assertThat(client.ask("SLOWLOG GET")).isEqualTo("*[]");
      assertThat(client.ask("LATENCY LATEST")).isEqualTo("*[]");
    }
  }

  @Test
  void answersBadArgumentsAsRedisDoes() {
    try (TestDaemon node = TestDaemon.start(NEVER);
        ServerProcess redis = ServerProcess.redis("--slowlog-log-slower-than", "-1");
        RespClient reference = redis.connect()) {
      RespClient client = node.connect();
      for (String words :
          List.of(
              "",
              " GET -2",
              " GET x",
              " GET 0",
              " get 1 2",
              " LEN 1",
              " RESET",
              " RESET 1",
              " NO")) {
        assertThat(client.ask("SLOWLOG" + words)).isEqualTo(reference.ask("SLOWLOG" + words));
      }
    }
  }

  @Test
  void timesAScriptThatMovedToAWorker() {
    try (TestDaemon node = TestDaemon.start("kv.analysis.slow_threshold=50ms")) {
      RespClient client = node.connect();
      String script =
          """
          local function now() local t = redis.call('time') return t[1] * 1e6 + t[2] end
          local from = now() while now() < from + 60000 do end""";
      client.call("EVAL", script, 1, "report:7");
      assertThat(client.call("SLOWLOG", "GET").items())
          .filteredOn(entry -> entry.items().get(3).texts().contains("report:?"))
          .singleElement()
          .satisfies(entry -> assertThat(entry.items().get(2).integer()).isGreaterThan(50_000));
      List<RespValue> event = client.call("LATENCY", "LATEST").items().get(0).items();
      assertThat(event.get(0).text()).isEqualTo("command");
      assertThat(event.get(3).integer()).isGreaterThanOrEqualTo(60);
      assertThat(log.lines()).anyMatch(line -> line.contains("Slow command: EVAL report:? took "));
    }
  }

  @Test
  void aTenantHasItsOwnEntriesAloneAndNothingShowsASecret() {
    try (TestDaemon node =
        TestDaemon.start(NEVER, "kv.secret=my-secret", "kv.redis_compat.password=sesame")) {
      RespClient operator = node.connect();
      RespClient tenant = node.connect();
      operator.ask("AUTH sesame");
      tenant.ask("AUTH example.com " + TENANT_PASSWORD);
      assertThat(tenant.ask("CONFIG SET slowlog-log-slower-than 0")).startsWith("-NOPERM");
      operator.ask("CONFIG SET slowlog-log-slower-than 0");
      tenant.ask("SET laravel_cache" + TOKEN + " " + TOKEN);
      tenant.ask("AUTH example.com " + TENANT_PASSWORD);
      tenant.ask("SESSION.LOCK php_session:" + TOKEN + " " + TOKEN + " 123 1000 0");
      operator.ask("GET private:1");

      int port = node.daemon().httpPort();
      String ofTenant = tenant.ask("SLOWLOG GET -1");
      assertThat(ofTenant).contains("laravel_?", "php_session:?").doesNotContain("private");
      assertThat(tenant.call("INFO", "everything").text()).doesNotContain("cmdstat_");
      assertThat(List.of(ofTenant, Scrape.of(node).text(), Http.get(port, "/_ephpm/status").body()))
          .allSatisfy(
              text ->
                  assertThat(text)
                      .contains("laravel_?")
                      .doesNotContain("QwErTy", "example.com", "sesame", "88d89f"));
      tenant.ask("SLOWLOG RESET");
      assertThat(operator.ask("SLOWLOG GET -1")).contains("private:?").doesNotContain("laravel");
    }
  }

  @Test
  void aThresholdOfZeroCountsEveryCommandAndLogsNoKey() {
    try (TestDaemon node = TestDaemon.start("kv.analysis.slow_threshold=0ms")) {
      node.connect().callMany(2000, i -> new Object[] {"GET", "laravel_cache" + TOKEN});

      assertThat(log.lines())
          .anyMatch(line -> line.startsWith("[WARN] "))
          .allMatch(line -> line.contains("] Slow command: GET laravel_? took "));
      Scrape.of(node)
          .has("slow_commands_total", 2000)
          .has("pattern_slow_commands_total{pattern='laravel_?'}", 2000);
    }
  }
}

package dev.ephpm.kv.script;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.script.engine.Engine;
import dev.ephpm.kv.script.engine.Script;
import dev.ephpm.kv.script.lua.Meter;
import dev.ephpm.kv.store.Keyspace;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class ScriptCacheTest {
  private static final long TENANT_BYTES = 50_000;
  private static final long TOTAL_BYTES = 80_000;
  private static TestDaemon daemon;

  private final Engine engine = new Engine(1 << 20);
  private final ScriptCache cache = new ScriptCache(TENANT_BYTES, TOTAL_BYTES);
  private final Keyspace a = daemon.node().store().keyspace("a");
  private final Keyspace b = daemon.node().store().keyspace("b");
  private final Keyspace c = daemon.node().store().keyspace("c");
  private int scripts;

  @BeforeAll
  static void start() {
    daemon = TestDaemon.start();
  }

  @AfterAll
  static void stop() {
    daemon.close();
  }

  @Test
  void aFloodOfEvalsSparesLoadedScriptsAndOtherTenants() {
    Script loaded = add(a, true);
    Script neighbours = add(b, false);
    flood(a, false);
    flood(c, false);
    assertThat(cache.find(a, loaded.sha())).isSameAs(loaded);
    assertThat(cache.find(b, neighbours.sha())).isSameAs(neighbours);
    assertThat(cache.bytes(c)).isGreaterThan(TOTAL_BYTES / 3);
  }

  @Test
  void aScriptInUseOutlastsAFlood() {
    Script used = add(a, false);
    for (int i = 0; i < 500; i++) {
      add(a, false);
      assertThat(cache.find(a, used.sha())).isSameAs(used);
    }
  }

  @Test
  void oldLoadedScriptsMakeRoomForEvaluatedOnes() {
    flood(a, true);
    Script first = add(a, false);
    add(a, false);
    assertThat(cache.find(a, first.sha())).isSameAs(first);
  }

  @Test
  void aFlushGivesAllTheRoomBack() {
    flood(a, true);
    cache.flush(a);
    flood(b, false);
    assertThat(cache.all(a)).isEmpty();
    assertThat(cache.bytes(b)).isGreaterThan(TENANT_BYTES - 2000);
  }

  @Test
  void aScriptTooLargeForTheCacheRunsButDoesNotLoad() {
    String huge = "return 1 --" + "x".repeat(9 << 20);
    RespClient client = daemon.connect();
    assertThat(client.call("EVAL", huge, 0).integer()).isEqualTo(1);
    assertThat(client.call("SCRIPT", "LOAD", huge).text())
        .contains("too large for the script cache");
  }

  private void flood(Keyspace keyspace, boolean loaded) {
    for (int i = 0; i < 300; i++) {
      add(keyspace, loaded);
    }
  }

  /** Adds a new script, which must then be found, with both bounds kept. */
  private Script add(Keyspace keyspace, boolean loaded) {
    Script script =
        engine.compile("return " + scripts++ + " --" + "x".repeat(400), Meter.UNLIMITED);
    assertThat(cache.add(keyspace, script, loaded)).isTrue();
    assertThat(cache.find(keyspace, script.sha())).isSameAs(script);
    assertThat(footprint(keyspace))
        .isEqualTo(cache.bytes(keyspace))
        .isLessThanOrEqualTo(TENANT_BYTES);
    assertThat(footprint(a) + footprint(b) + footprint(c)).isLessThanOrEqualTo(TOTAL_BYTES);
    return script;
  }

  private long footprint(Keyspace keyspace) {
    return cache.all(keyspace).stream().mapToLong(Script::footprint).sum();
  }
}

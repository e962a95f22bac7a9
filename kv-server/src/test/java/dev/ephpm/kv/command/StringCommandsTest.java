package dev.ephpm.kv.command;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.testing.Deployment;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.SpreadClient;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.MethodSource;

@ParameterizedClass
@MethodSource(Deployment.BOTH)
class StringCommandsTest {
  private final ManualClock clock;
  @AutoClose private final SpreadClient client;

  StringCommandsTest(Deployment servers) {
    servers.reset();
    clock = servers.clock();
    client = new SpreadClient(servers.ports(), 2);
  }

  @Test
  void keyEndsAtItsMillisecond() {
    assertThat(client.ask("SET k v PX 1500")).isEqualTo("+OK");
    assertThat(client.ask("TTL k")).isEqualTo(":2");
    clock.advance(1500);
    assertThat(client.ask("GET k")).isEqualTo("$v");
    clock.advance(1);
    assertThat(client.ask("GET k")).isEqualTo("$nil");
    assertThat(client.ask("PTTL k")).isEqualTo(":-2");
  }

  @Test
  void counterKeepsItsDeadline() {
    client.ask("SETEX c 60 0");
    assertThat(client.ask("INCRBY c 1")).isEqualTo(":1");
    assertThat(client.ask("INCRBYFLOAT c 0.1")).isEqualTo("$1.1");
    assertThat(client.ask("APPEND c 5")).isEqualTo(":4");
    assertThat(client.ask("TTL c")).isEqualTo(":60");
  }

  @Test
  void flushingOneDatabaseLeavesTheSessionInAnother() {
    client.ask("SET PHPREDIS_SESSION:abc data");
    client.ask("SELECT 1");
    client.ask("MSET a 1 b 2");
    assertThat(client.ask("FLUSHDB")).isEqualTo("+OK");
    assertThat(client.ask("DBSIZE")).isEqualTo(":0");
    client.ask("SELECT 0");
    assertThat(client.ask("KEYS *")).isEqualTo("*[$PHPREDIS_SESSION:abc]");
  }
}

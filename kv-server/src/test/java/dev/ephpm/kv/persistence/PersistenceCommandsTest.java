package dev.ephpm.kv.persistence;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.tenant.TenantPasswords;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PersistenceCommandsTest {
  @TempDir Path data;
  private final ManualClock clock = new ManualClock();

  @Test
  void saveReplacesTheJournalWithASnapshot() throws IOException {
    try (TestDaemon daemon = DataFiles.daemonOn(data, clock)) {
      RespClient client = daemon.connect();
      client.ask("SET a 1");
      client.ask("SET b 2");
      clock.advance(5000);
      assertThat(client.ask("LASTSAVE")).isEqualTo(":" + ManualClock.START / 1000);
      assertThat(client.info("rdb_changes_since_last_save")).isEqualTo("2");

      assertThat(client.ask("SAVE")).isEqualTo("+OK");
      assertThat(client.ask("LASTSAVE")).isEqualTo(":" + (ManualClock.START / 1000 + 5));
      assertThat(client.call("INFO", "persistence").text())
          .contains("aof_enabled:1", "rdb_changes_since_last_save:0", "rdb_saves:1")
          .contains("rdb_bgsave_in_progress:0", "rdb_last_bgsave_status:ok");
      assertThat(DataFiles.names(data))
          .containsExactly("journal-0000000002", "lock", "snapshot-0000000002");
    }
  }

  @Test
  void backgroundSavesRunOneAtATime() {
    try (TestDaemon daemon = DataFiles.daemonOn(data, clock)) {
      RespClient client = daemon.connect();
      Access script = daemon.node().store().newAccess();
      await().until(script::tryEnter);
      assertThat(client.ask("BGSAVE")).isEqualTo("+Background saving started");
      await().until(() -> Files.exists(data.resolve("snapshot-0000000002.tmp")));
      assertThat(client.info("rdb_bgsave_in_progress")).isEqualTo("1");
      assertThat(client.ask("BGSAVE")).isEqualTo("-ERR Background save already in progress");
      assertThat(client.ask("BGSAVE SCHEDULE")).isEqualTo("+Background saving scheduled");
      assertThat(client.ask("BGSAVE NOW")).isEqualTo("-ERR syntax error");
      script.leave();
      await().until(() -> client.info("rdb_bgsave_in_progress").equals("0"));
      assertThat(client.info("rdb_saves")).isEqualTo("2");

      assertThat(client.ask("BGREWRITEAOF"))
          .isEqualTo("+Background append only file rewriting started");
      await().until(() -> client.info("rdb_saves").equals("3"));
    }
  }

  @Test
  void aSnapshotThatFailsIsReportedAndWritesGoOn() throws IOException {
    try (TestDaemon daemon = DataFiles.daemonOn(data, clock)) {
      RespClient client = daemon.connect();
      Path obstacle = Files.createDirectories(data.resolve("snapshot-0000000002.tmp/x"));
      assertThat(client.ask("SAVE")).startsWith("-ERR the snapshot failed: ");
      assertThat(client.ask("SHUTDOWN SAVE")).startsWith("-ERR Errors trying to SHUTDOWN.");
      assertThat(client.info("rdb_last_bgsave_status")).isEqualTo("err");
      assertThat(client.ask("SET a 1")).isEqualTo("+OK");
      Files.delete(obstacle);
      assertThat(client.ask("SAVE")).isEqualTo("+OK");
      assertThat(client.info("disk_errors")).isEqualTo("2");
    }
  }

  @Test
  void shutdownClosesWithoutAReplyAndKeepsTheData() throws InterruptedException {
    for (String command : new String[] {"SHUTDOWN", "SHUTDOWN NOSAVE NOW", "SHUTDOWN SAVE"}) {
      try (TestDaemon daemon = DataFiles.daemonOn(data, clock)) {
        RespClient client = daemon.connect();
        assertThat(client.ask("SHUTDOWN SAVE NOSAVE")).isEqualTo("-ERR syntax error");
        assertThat(client.ask("SHUTDOWN ABORT")).isEqualTo("-ERR No shutdown in progress.");
        client.sendRaw("INCR starts\r\n" + command + "\r\nINCR starts\r\n");
        assertThat(client.read().toString()).startsWith(":");
        assertThat(client.isClosedByServer()).isTrue();
        daemon.daemon().awaitStop();
      }
      assertThat(Files.exists(data.resolve("snapshot-0000000002")))
          .isEqualTo(command.equals("SHUTDOWN SAVE"));
    }
    try (TestDaemon daemon = DataFiles.daemonOn(data, clock)) {
      assertThat(daemon.connect().ask("GET starts")).isEqualTo("$3");
    }
  }

  @Test
  void aNodeThatKeepsNothingSaysSo() throws IOException, InterruptedException {
    try (TestDaemon daemon = TestDaemon.start(clock, "kv.persistence.dir=" + data)) {
      RespClient client = daemon.connect();
      for (String command : new String[] {"SAVE", "BGSAVE", "BGREWRITEAOF", "SHUTDOWN SAVE"}) {
        assertThat(client.ask(command)).startsWith("-ERR").contains("kv.persistence.enabled");
      }
      assertThat(setting(client, "appendonly")).isEqualTo("no");
      assertThat(setting(client, "save")).isEmpty();
      assertThat(client.info("aof_enabled")).isEqualTo("0");
      assertThat(client.ask("LASTSAVE")).isEqualTo(":" + ManualClock.START / 1000);
      client.send("SHUTDOWN");
      daemon.daemon().awaitStop();
    }
    assertThat(DataFiles.names(data)).isEmpty();
  }

  @Test
  void tenantsSeeNeitherTheDirectoryNorOthersActivity() {
    String secret = "a secret that is long enough for tenants";
    try (TestDaemon daemon =
        DataFiles.daemonOn(
            data,
            clock,
            "kv.secret=" + secret,
            "kv.redis_compat.password=operator",
            "kv.persistence.fsync=never")) {
      RespClient operator = daemon.connect();
      operator.ask("AUTH operator");
      assertThat(setting(operator, "dir")).isEqualTo(data.toString());
      assertThat(setting(operator, "appendonly")).isEqualTo("yes");
      assertThat(setting(operator, "appendfsync")).isEqualTo("no");

      RespClient tenant = daemon.connect();
      tenant.call("AUTH", "a.example", TenantPasswords.of(secret, "a.example"));
      assertThat(setting(tenant, "dir")).isEmpty();
      assertThat(tenant.info("aof_current_size")).isNull();
      assertThat(tenant.ask("SHUTDOWN")).startsWith("-NOPERM");
    }
  }

  private static String setting(RespClient client, String name) {
    return client.call("CONFIG", "GET", name).items().get(1).text();
  }
}

package dev.ephpm.kv.cli.client;

import static dev.ephpm.kv.cli.Run.printing;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.cli.Run;
import dev.ephpm.kv.tenant.TenantPasswords;
import dev.ephpm.kv.testing.TestDaemon;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import redis.clients.jedis.Jedis;

class KvCommandTest {
  @AutoClose private final TestDaemon daemon = TestDaemon.start();
  @AutoClose private final Jedis jedis = new Jedis("127.0.0.1", daemon.port());

  private Run kv(String line) {
    return kvWithInput(new byte[0], line);
  }

  private Run kvWithInput(byte[] input, String line) {
    return Run.with(
        Map.of("EPHPM_REDIS_PORT", "" + daemon.port()),
        input,
        (Object[]) ("kv " + line).split(" "));
  }

  @Test
  void setsReadsCountsAndDeletes() {
    assertThat(kv("ping")).isEqualTo(printing("PONG"));
    assertThat(kv("set café @thé --ttl 2h")).isEqualTo(printing("OK"));
    assertThat(jedis.get("café")).isEqualTo("@thé");
    assertThat(kv("ttl café")).isEqualTo(printing("7200"));
    assertThat(kv("set n -5 --ttl 60")).isEqualTo(printing("OK"));
    assertThat(kv("incr n")).isEqualTo(printing("-4"));
    assertThat(kv("incr n --by -10")).isEqualTo(printing("-14"));
    assertThat(kv("get n")).isEqualTo(printing("-14"));
    assertThat(kv("ttl n")).isEqualTo(printing("60"));
    assertThat(kv("del n café none")).isEqualTo(printing("2"));
  }

  @Test
  void everyByteSurvivesTheRoundTrip() {
    byte[] bytes = new byte[256];
    IntStream.range(0, 256).forEach(i -> bytes[i] = (byte) i);

    kvWithInput(bytes, "set blob --stdin");

    assertThat(kv("get --raw blob").out().getBytes(ISO_8859_1)).isEqualTo(bytes);
    assertThat(kv("ttl blob")).isEqualTo(printing("-1"));
  }

  @Test
  void keysWalksEveryPageAndKeepsOneKeyToALine() {
    jedis.mset(IntStream.range(0, 3000).mapToObj(i -> "user:" + i / 2).toArray(String[]::new));
    jedis.set("odd\nkey", "");

    assertThat(kv("keys user:*").out().lines()).hasSize(1500).doesNotHaveDuplicates();
    assertThat(kv("keys").out().lines()).hasSize(1501).contains("\"odd\\x0akey\"");
    assertThat(kv("keys --null odd*").out()).isEqualTo("odd\nkey\0");
  }

  @Test
  void optionsGoBeforeOrAfterTheSubcommand() {
    kv("--db 3 set k v");

    assertThat(kv("get k --db 3")).isEqualTo(printing("v"));
    assertThat(kv("get k").exitCode()).isEqualTo(1);
  }

  @Test
  void exitCodesTellAMissingKeyFromAMistakeFromARefusal() {
    jedis.set("word", "x");

    assertThat(kv("get none")).isEqualTo(new Run(1, "", "ephpm-kv: no such key: none\n"));
    assertThat(kv("ttl none").exitCode()).isEqualTo(1);
    assertThat(kv("set k v --ttl soon").exitCode()).isEqualTo(2);
    assertThat(kv("set k").exitCode()).isEqualTo(2);
    assertThat(kv("ping --port 99999").exitCode()).isEqualTo(2);
    assertThat(kv("incr word").exitCode()).isEqualTo(3);
    assertThat(kv("incr word").err()).contains("not an integer");
    assertThat(jedis.exists("k")).isFalse();
  }

  @Test
  void aSilentServerTimesOut() throws IOException {
    try (ServerSocket silent = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      String address = "127.0.0.1:" + silent.getLocalPort();

      assertThat(kv("ping --timeout 200ms --port " + silent.getLocalPort()))
          .isEqualTo(new Run(3, "", "ephpm-kv: " + address + " did not answer in time\n"));
    }
  }

  @Test
  void logsInAsTheOperatorOrATenant() {
    try (TestDaemon locked = TestDaemon.start("kv.secret=s", "kv.redis_compat.password=pässword")) {
      String port = " --port " + locked.port();
      String tenant = port + " --user a.example --password " + TenantPasswords.of("s", "a.example");

      assertThat(kv("set k v" + tenant)).isEqualTo(printing("OK"));
      assertThat(kv("get k" + tenant)).isEqualTo(printing("v"));
      assertThat(kv("get k --password pässword" + port).exitCode()).isEqualTo(1);
      assertThat(kv("get k" + port).err()).contains("NOAUTH");
      assertThat(kv("get k --password guess" + port).err())
          .contains("WRONGPASS")
          .doesNotContain("guess");
    }
  }

  @Test
  void tlsChecksTheCertificateAndItsName(@TempDir Path directory) throws Exception {
    String openssl =
        "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=kv"
            + " -addext subjectAltName=DNS:localhost -keyout key.pem -out cert.pem";
    assertThat(
            new ProcessBuilder(openssl.split(" ")).directory(directory.toFile()).start().waitFor())
        .isZero();
    Path cert = directory.resolve("cert.pem");
    try (TestDaemon secure =
        TestDaemon.start(
            "kv.redis_compat.tls_cert=" + cert,
            "kv.redis_compat.tls_key=" + directory.resolve("key.pem"))) {
      String ping = "ping --port " + secure.port();

      assertThat(kv(ping + " --host localhost --cacert " + cert)).isEqualTo(printing("PONG"));
      assertThat(kv(ping + " --host 127.0.0.1 --cacert " + cert).err())
          .contains("cannot connect", "names");
      assertThat(kv(ping + " --host localhost --tls").err())
          .contains("cannot connect", "certification");
    }
  }

  @Test
  void clusterStatusSaysThatALoneDaemonIsInNone() {
    Run run = Run.of("cluster", "status", "--port", daemon.port());

    assertThat(run.exitCode()).isEqualTo(1);
    assertThat(run.err()).contains("not in a cluster");
  }
}

package dev.ephpm.kv.cli.client;

import static dev.ephpm.kv.cli.Run.printing;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.cli.Run;
import dev.ephpm.kv.tenant.TenantPasswords;
import dev.ephpm.kv.testing.TestDaemon;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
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
  void reachesAUnixSocketByFlagOrByThePhpPackagesVariable(@TempDir Path directory) {
    Path socket = directory.resolve("kv.sock");
    byte[] large = new byte[3 << 20];
    new Random(1).nextBytes(large);
    try (TestDaemon local =
            TestDaemon.start("kv.redis_compat.socket=" + socket, "kv.redis_compat.password=p");
        Jedis overTcp = new Jedis("127.0.0.1", local.port())) {
      Map<String, String> pool =
          Map.of("EPHPM_REDIS_HOST", "" + socket, "EPHPM_REDIS_PASSWORD", "p");

      assertThat(kvWithInput(large, "set k --stdin --password p --socket " + socket))
          .isEqualTo(printing("OK"));

      overTcp.auth("p");
      assertThat(overTcp.get(new byte[] {'k'})).isEqualTo(large);
      assertThat(Run.with(pool, new byte[0], "kv", "get", "--raw", "k").out().getBytes(ISO_8859_1))
          .isEqualTo(large);
    }
  }

  @Test
  void aUnixSocketThatIsMissingOrSilentIsNamed(@TempDir Path directory) throws IOException {
    Path socket = directory.resolve("kv.sock");
    String options = " --timeout 200ms --socket " + socket;

    assertThat(kv("ping" + options))
        .isEqualTo(
            new Run(
                3, "", "ephpm-kv: cannot connect to " + socket + ": No such file or directory\n"));
    try (ServerSocketChannel silent = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
      silent.bind(UnixDomainSocketAddress.of(socket));
      Run timedOut = new Run(3, "", "ephpm-kv: " + socket + " did not answer in time\n");

      assertThat(kv("ping" + options)).isEqualTo(timedOut);
      assertThat(kvWithInput(new byte[8 << 20], "set k --stdin" + options)).isEqualTo(timedOut);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"--host 127.0.0.1", "--port 1", "--tls", "--cacert ca.pem"})
  void aUnixSocketRefusesTheOptionsOfTcp(String option) {
    assertThat(kv("ping --socket kv.sock " + option))
        .isEqualTo(
            new Run(2, "", "ephpm-kv: the Unix socket kv.sock takes no host, port or TLS\n"));
  }

  @Test
  void triesAListOfHostsInTurn() throws IOException {
    // A port that is bound and not listening refuses connections, and nobody else can take it.
    try (Socket closed = new Socket()) {
      closed.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
      String dead = "127.0.0.1:" + closed.getLocalPort();

      assertThat(kv("ping --host " + dead + ",127.0.0.1")).isEqualTo(printing("PONG"));
      assertThat(kv("ping --host " + dead + "," + dead).err())
          .contains("cannot connect to " + dead + ": Connection refused; nor to " + dead);
      assertThat(kv("ping --host " + dead + ",").err()).contains("empty entry");
      assertThat(kv("ping --host [::1]:http").err()).contains("port 'http'");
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
      assertThat(kv(ping).err()).endsWith("closed the connection; does that port expect TLS?\n");
    }
  }

  @Test
  void clusterStatusSaysThatALoneDaemonIsInNone() {
    Run run = Run.of("cluster", "status", "--port", daemon.port());

    assertThat(run.exitCode()).isEqualTo(1);
    assertThat(run.err()).contains("not in a cluster");
  }
}

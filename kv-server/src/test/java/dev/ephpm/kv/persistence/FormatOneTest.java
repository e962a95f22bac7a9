package dev.ephpm.kv.persistence;

import static java.util.Map.entry;
import static org.assertj.core.api.Assertions.assertThat;

import dev.ephpm.kv.tenant.TenantPasswords;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * A directory that format 1 wrote, which every version must open whole. It is never written anew.
 * Its snapshot has every type in both forms, and its journal every kind of change and of edit.
 */
class FormatOneTest {
  static final Path FIXTURE = Path.of("src/test/resources/dev/ephpm/kv/persistence/format-1");

  private static final String SECRET = "the secret of the tenants in this test";
  private static final String TEXT = "compressible ".repeat(200);
  private static final String FAR = ":4102444800000 ";

  @TempDir Path temp;

  @ParameterizedTest
  @ValueSource(strings = {"none", "zstd"})
  void opensWhole(String compression) throws IOException {
    Path data = DataFiles.copy(FIXTURE, temp);
    for (int start = 0; start < 2; start++) {
      try (TestDaemon daemon =
          DataFiles.daemonOn(
              data,
              new ManualClock(),
              "kv.compression=" + compression,
              "kv.secret=" + SECRET,
              "kv.redis_compat.password=operator")) {
        RespClient operator = daemon.connect();
        operator.ask("AUTH operator");
        assertThat(Contents.of(operator, 16)).isEqualTo(operatorsKeys());
        RespClient tenant = daemon.connect();
        tenant.call("AUTH", "shop.example", TenantPasswords.of(SECRET, "shop.example"));
        assertThat(Contents.of(tenant, 16))
            .containsOnly(
                entry("0/text", "string :-1 the tenant's"), entry("1/cart", "list :-1 [tea]"));
        assertThat(operator.ask("SAVE")).isEqualTo("+OK");
      }
    }
  }

  @Test
  void keepsItsStamp() throws IOException {
    try (BareStore bare = new BareStore()) {
      bare.open(DataFiles.copy(FIXTURE, temp));
      bare.with(
          "stamped",
          key -> assertThat(List.of(key.stampHigh(), key.stampLow())).containsExactly(7L, -8L));
    }
  }

  private static Map<String, String> operatorsKeys() {
    Map<String, String> keys = new TreeMap<>();
    keys.put("0/text", "string :-1 plain, and patched");
    keys.put("0/\0ÿ", "string :-1 \r\n\0");
    keys.put("0/session", "string " + FAR + "extended");
    keys.put("0/stamped", "string :-1 by a cluster");
    for (String codec : List.of("gzip", "brotli", "zstd")) {
      keys.put("0/" + codec, "string :-1 " + TEXT);
    }
    keys.put("0/hash", "hash :-1 [b=two, c=-300]");
    keys.put("0/list", "list :-1 [first, A, between, c]");
    keys.put("0/integers", "set :-1 [1, 70000]");
    keys.put("0/set", "set :-1 [x, z]");
    keys.put("0/zset", "zset :-1 [low, -inf, half, 0.5]");
    keys.put("0/large:hash", "hash :-1 " + sorted(i -> "f" + i + "=" + i));
    keys.put("0/large:list", "list " + FAR + large(i -> "element " + i + "-".repeat(50)));
    keys.put("0/large:set", "set :-1 " + sorted(i -> "m" + i));
    keys.put("0/large:zset", "zset :-1 " + large(i -> "m" + i + ", " + i));
    keys.put("0/new", "hash :-1 [in=the journal]");
    keys.put("15/swapped", "string :-1 from 2");
    return keys;
  }

  private static List<String> large(IntFunction<String> item) {
    return IntStream.range(0, 600).mapToObj(item).toList();
  }

  private static List<String> sorted(IntFunction<String> item) {
    return large(item).stream().sorted().toList();
  }
}

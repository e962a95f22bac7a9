package dev.ephpm.kv.persistence;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.ServerProcess;
import dev.ephpm.resp.RespValue;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The real process, killed under writes and snapshots, or short of room. */
class CrashIT {
  private static final int KILLS = Integer.getInteger("kills", 9);
  private static final long SEED = Long.getLong("seed", 1);
  private static final List<String> POLICIES = List.of("everysec", "always", "never");
  private static final int BALLAST = 20_000;
  private static final String SCRIPT =
      "redis.call('rpush', KEYS[2], redis.call('incr', KEYS[1])) redis.call('append', KEYS[3], 'x')";

  /** Counts up, and records each number in a list and a string, by transaction or by script. */
  private static final class Writer {
    final String name;
    final AtomicLong acknowledged = new AtomicLong();

    Writer(String name) {
      this.name = name;
    }

    void writeOne(RespClient client) {
      long next = acknowledged.get() + 1;
      RespValue reply;
      if (next % 2 == 0) {
        reply = client.call("EVAL", SCRIPT, 3, name, name + ":list", name + ":text");
      } else {
        Object[][] commands = {
          {"MULTI"},
          {"INCR", name},
          {"RPUSH", name + ":list", next},
          {"APPEND", name + ":text", "x"},
          {"EXEC"}
        };
        reply = client.callMany(commands.length, i -> commands[i]).get(4);
      }
      assertThat(reply.isError()).as("%s", reply).isFalse();
      acknowledged.set(next);
    }

    void check(RespClient client) {
      long count = client.call("INCRBY", name, 0).integer();
      assertThat(count).isBetween(acknowledged.get(), acknowledged.get() + 1);
      assertThat(client.call("STRLEN", name + ":text").integer()).isEqualTo(count);
      assertThat(client.call("LRANGE", name + ":list", 0, -1).texts())
          .isEqualTo(LongStream.rangeClosed(1, count).mapToObj(Long::toString).toList());
      acknowledged.set(count);
    }
  }

  @TempDir Path data;

  @Test
  void aKillLosesNothingAcknowledgedAndNoHalfOfAnything() {
    Random random = new Random(SEED);
    List<Writer> writers = List.of(new Writer("a"), new Writer("b"), new Writer("c"));
    for (int kill = 0; kill <= KILLS; kill++) {
      String fsync = "kv.persistence.fsync=" + POLICIES.get(kill % POLICIES.size());
      try (ServerProcess daemon = ServerProcess.daemon(data, fsync, "kv.threads=2");
          RespClient client = daemon.connect()) {
        if (kill == 0) {
          client.callMany(BALLAST, i -> new Object[] {"SET", "ballast" + i, "x".repeat(100)});
        } else {
          assertThat(client.call("DBSIZE").integer()).isGreaterThan(BALLAST);
        }
        writers.forEach(writer -> writer.check(client));
        if (kill < KILLS) {
          killAfter(50 + random.nextInt(600), daemon, writers);
        }
      }
    }
  }

  @Test
  void aFileThatCannotGrowRefusesWritesAndServesReadsUntilItCan() throws Exception {
    String value = "x".repeat(10_000);
    try (ServerProcess daemon = ServerProcess.daemon(data);
        RespClient reader = daemon.connect();
        RespClient writer = daemon.connect()) {
      limitFileSize(daemon, "200000");
      reader.ask("SET brief 1 PX 1");
      for (int i = 0; i < 19; i++) {
        assertThat(writer.call("SET", "key" + i, value).text()).isEqualTo("OK");
      }
      assertThat(writer.call("SET", "one too many", value).text()).startsWith("MISCONF");
      assertThat(reader.ask("SET a 1")).startsWith("-MISCONF writes are refused").contains("large");
      assertThat(reader.ask("SAVE")).startsWith("-ERR the snapshot failed");
      assertThat(reader.ask("GET brief")).isEqualTo("$nil");
      assertThat(reader.call("GET", "key0").text()).isEqualTo(value);
      assertThat(reader.info("aof_last_write_status")).isEqualTo("err");

      limitFileSize(daemon, "unlimited");
      await().until(() -> reader.ask("SET after 1").equals("+OK"));
      assertThat(daemon.log()).contains("Refusing writes", "writes are accepted");
    }
    try (ServerProcess daemon = ServerProcess.daemon(data);
        RespClient client = daemon.connect()) {
      assertThat(client.ask("EXISTS key0 key18 after")).isEqualTo(":3");
    }
  }

  @Test
  void theOperatorIsToldOfATornTailALockAndDamage() throws Exception {
    Path journal = data.resolve("journal-0000000001");
    try (ServerProcess daemon = ServerProcess.daemon(data);
        RespClient client = daemon.connect()) {
      List.of("damaged", "kept", "torn").forEach(key -> client.call("SET", key, 1));
      assertThat(failedStart()).contains("is in use by another ephpm-kv");
    }
    DataFiles.cut(journal, journal.toFile().length() - 1);
    try (ServerProcess daemon = ServerProcess.daemon(data);
        RespClient client = daemon.connect()) {
      assertThat(daemon.log()).containsPattern("WARN .*Cutting a torn write .*" + journal);
      client.send("SHUTDOWN");
      assertThat(daemon.awaitExit()).isZero();
    }

    DataFiles.flip(journal, 65);
    String advice = failedStart().replaceFirst("(?s).*read with: ephpm-kv ", "").trim();
    List<String> command = new ArrayList<>(List.of(ServerProcess.launcher()));
    command.addAll(List.of(advice.split(" ")));
    assertThat(run(command)).contains(journal + " is damaged at offset 36", "the daemon can start");
    try (ServerProcess daemon = ServerProcess.daemon(data);
        RespClient client = daemon.connect()) {
      assertThat(client.call("KEYS", "*").texts()).containsExactly("kept");
    }
  }

  private String failedStart() {
    try (ServerProcess daemon = ServerProcess.launch(ServerProcess.freePort(), data)) {
      assertThat(daemon.awaitExit()).isEqualTo(1);
      return daemon.log();
    }
  }

  private static void killAfter(int writes, ServerProcess daemon, List<Writer> writers) {
    List<CompletableFuture<Void>> clients = new ArrayList<>();
    long target = total(writers) + writes;
    for (Writer writer : writers) {
      clients.add(untilKilled(daemon, writer::writeOne));
    }
    clients.add(untilKilled(daemon, client -> assertThat(client.ask("SAVE")).isEqualTo("+OK")));
    await()
        .pollInterval(Duration.ofMillis(1))
        .atMost(Duration.ofMinutes(1))
        .until(() -> total(writers) >= target || clients.stream().anyMatch(c -> c.isDone()));
    assertThat(clients).noneMatch(CompletableFuture::isDone);
    daemon.kill();
    clients.forEach(CompletableFuture::join);
  }

  private static CompletableFuture<Void> untilKilled(
      ServerProcess daemon, Consumer<RespClient> work) {
    return CompletableFuture.runAsync(
        () -> {
          try (RespClient client = daemon.connect()) {
            while (true) {
              work.accept(client);
            }
          } catch (UncheckedIOException killed) {
            // The only way out.
          }
        },
        task -> new Thread(task).start());
  }

  private static long total(List<Writer> writers) {
    return writers.stream().mapToLong(writer -> writer.acknowledged.get()).sum();
  }

  private static void limitFileSize(ServerProcess daemon, String bytes) throws Exception {
    run(List.of("prlimit", "--pid", "" + daemon.pid(), "--fsize=" + bytes + ":"));
  }

  private static String run(List<String> command) throws IOException, InterruptedException {
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    assertThat(process.waitFor()).as(output).isZero();
    return output;
  }
}

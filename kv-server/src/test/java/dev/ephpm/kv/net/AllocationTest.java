package dev.ephpm.kv.net;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.kv.testing.ServerProcess;
import dev.ephpm.kv.store.compression.Compression;
import dev.ephpm.kv.config.StartupException;
import dev.ephpm.resp.RespValue;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.time.Duration;
import java.nio.file.Path;
import java.nio.file.Files;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.Arguments;
import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;

class AllocationTest {
  private static final int REQUESTS = 5000;

  @TempDir Path directory;

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void getAndSetAllocateNothing(boolean journal) {
    try (TestDaemon daemon =
        TestDaemon.start("kv.threads=1", "kv.analysis.key_stats=false", "kv.persistence.enabled=" + journal, "kv.persistence.dir=" + directory)) {
      RespClient client = daemon.connect();
      work(client);
      long before = allocatedByLoop(daemon);
      work(client);
      // Timers make a little garbage meanwhile; the smallest object for each request would be 16.
      assertThat((allocatedByLoop(daemon) - before) / (2.0 * REQUESTS)).isLessThan(8);
    }
  }

  private static void work(RespClient client) {
    for (int i = 0; i < REQUESTS; i++) {
      assertThat(client.call("SET", "key:" + i, "v".repeat(100), "EX", 60)).hasToString("+OK");
      assertThat(client.call("GET", "key:" + i).text()).hasSize(100);
    }
  }

  private static long allocatedByLoop(TestDaemon daemon) {
    CompletableFuture<Long> bytes = new CompletableFuture<>();
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    daemon.node().sessions().all().get(0).loop().execute(() -> bytes.complete(threads.getCurrentThreadAllocatedBytes()));
    return bytes.join();
  }
}

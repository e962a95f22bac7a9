package dev.ephpm.kv.metrics;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;
import static org.awaitility.Awaitility.await;

import com.sun.management.ThreadMXBean;
import dev.ephpm.kv.command.Call;
import dev.ephpm.kv.command.CommandTable;
import dev.ephpm.kv.command.Dispatcher;
import dev.ephpm.kv.command.Flags;
import dev.ephpm.kv.command.Keys;
import dev.ephpm.kv.command.Session;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.resp.Request;
import dev.ephpm.resp.RespWriter;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Runs a command that takes as long as it is told to, on a clock that only it moves. */
class CommandProbeTest {
  private static final long THRESHOLD = 10_000_000;

  private final TestDaemon daemon = TestDaemon.start();
  private final AtomicLong nanos = new AtomicLong(-5_000_000_000L);
  private final Thread commandThread = Thread.currentThread();
  private final AtomicLong readings = new AtomicLong();
  private final Statistics statistics =
      new Statistics(THRESHOLD, 10, List.of(), this::readClock, new SplittableRandom(4));
  private final CommandTable table = new CommandTable();
  private final Dispatcher dispatcher = new Dispatcher(table, daemon.node().store());
  private final RespWriter out = new RespWriter(2);
  private Call call;
  private Session session;

  @BeforeEach
  void declare() {
    table.group("test").add("spend", 3, Flags.READ, Keys.ONE, "key nanos", "", this::spend);
    dispatcher.probes(statistics::newProbe);
    call = dispatcher.newCall();
    session = Session.detached(null, daemon.node().store().keyspace(""), 0, 2);
  }

  @AfterEach
  void stop() {
    statistics.close();
    daemon.close();
  }

  @Test
  void measuresEveryCommandWhileTheyAreFew() {
    Request request = Request.of("spend", "user:1", "30000");
    for (int i = 0; i < 3000; i++) {
      run(request);
      nanos.addAndGet(1_000_000);
    }
    assertThat(pattern("user:?").operations(KeyPattern.Kind.READ, false)).isEqualTo(3000);
    assertThat(pattern("user:?").misses()).isEqualTo(3000);
    assertThat(pattern("user:?").durations().sumSeconds()).isEqualTo(0.09);
    assertThat(pattern("user:?").durations().quantileSeconds(0.5)).isEqualTo(62.5e-6);
    assertThat(dispatcher.totals().nanos(table.find(request))).isEqualTo(90_000_000);
    assertThat(isTicking()).isFalse();
  }

  @Test
  void estimatesARepeatingPipelineWithoutBiasReadingsOrGarbage() {
    Request often = Request.of("spend", "often:1", "100");
    Request seldom = Request.of("spend", "seldom:1", "100");
    startTicker(often);
    run(seldom);
    long before = pattern("often:?").misses();
    readings.set(0);
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    long allocated = threads.getCurrentThreadAllocatedBytes();
    for (int i = 0; i < 2_000_000; i++) {
      run(i % 4 == 0 ? seldom : often);
    }
    assertThat(threads.getCurrentThreadAllocatedBytes() - allocated).isLessThan(50_000);
    assertThat(readings.get()).isLessThan(20_000);
    assertThat(pattern("often:?").misses() - before).isCloseTo(1_500_000, withinPercentage(15));
    assertThat(pattern("seldom:?").misses()).isCloseTo(500_000, withinPercentage(25));
  }

  @Test
  void missesNoSlowCommandAmongManyFastOnesAndBlamesNoOther() {
    Request fast = Request.of("spend", "fast:1", "100");
    startTicker(fast);
    for (int i = 0; i < 20 * 5000; i++) {
      run(i % 5000 == 2500 ? Request.of("spend", "slow:1", "" + THRESHOLD) : fast);
    }
    assertThat(statistics.slowLog().entries())
        .hasSize(20)
        .allSatisfy(entry -> assertThat(entry.pattern()).isEqualTo("slow:?"))
        .allSatisfy(entry -> assertThat(entry.nanos()).isBetween(THRESHOLD, THRESHOLD * 5 / 4));
    assertThat(pattern("slow:?").durations().count()).isEqualTo(20);
    assertThat(pattern("slow:?").slowCommands()).isEqualTo(20);
  }

  @Test
  void stopsTickingAndIsExactAgainOnceTheLoadHasGone() {
    startTicker(Request.of("spend", "burst:1", "100"));
    nanos.addAndGet(2_000_000_000);
    await().until(() -> !isTicking());
    for (int i = 0; i < 5; i++) {
      run(Request.of("spend", "calm:1", "100"));
    }
    assertThat(pattern("calm:?").misses()).isEqualTo(5);
    assertThat(statistics.slowLog().entries()).isEmpty();
  }

  @Test
  void aSlowFirstRunIsKeptWithoutAWarningAndLaterOnesWarnOnceASecond() {
    try (SlowLogLines log = new SlowLogLines()) {
      for (long millis : new long[] {20, 30, 40, 50, 910, 60}) {
        run(Request.of("spend", "user:1", "" + millis * 1_000_000));
      }

      assertThat(log.lines())
          .containsExactly(
              "[INFO] Slow command: SPEND user:? took 20.0 ms on its first run, which loads its code",
              "[WARN] Slow command: SPEND user:? took 30.0 ms",
              "[WARN] Slow command: SPEND user:? took 910.0 ms (and 2 more since the last such line)");
      assertThat(statistics.slowLog().entries()).hasSize(6);
    }
  }

  @Test
  void aFirstRunTooSlowForItsLoadingWarns() {
    try (SlowLogLines log = new SlowLogLines()) {
      run(Request.of("spend", "user:1", "1000000000"));

      assertThat(log.lines()).containsExactly("[WARN] Slow command: SPEND user:? took 1000.0 ms");
    }
  }

  private void startTicker(Request request) {
    for (int i = 0; i < 10_000; i++) {
      run(request);
    }
    await().until(this::isTicking);
  }

  private void spend(Call call) {
    call.read(1);
    long spent = call.integer(2);
    long end = nanos.addAndGet(spent);
    if (spent >= THRESHOLD && isTicking()) {
      // A command that really took this long would have seen the ticker move.
      await().pollInterval(Duration.ofMillis(1)).until(() -> statistics.ticker().now() >= end - 1);
    }
    call.reply().ok();
  }

  private void run(Request request) {
    out.truncate(0);
    dispatcher.dispatch(call, session, request, table.find(request), 0, 0, out);
  }

  private boolean isTicking() {
    return statistics.ticker().now() != Ticker.STOPPED;
  }

  private long readClock() {
    // The ticker's own readings grow with the real time that the test takes.
    if (Thread.currentThread().equals(commandThread)) {
      readings.incrementAndGet();
    }
    return nanos.get();
  }

  private KeyPattern pattern(String name) {
    return statistics.patterns().all().stream().filter(p -> p.name().equals(name)).findAny().get();
  }
}

package dev.ephpm.kv.daemon;

import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.Counters;
import dev.ephpm.kv.command.server.Info.Fields;
import dev.ephpm.kv.command.server.Parameters;
import dev.ephpm.kv.metrics.History;
import dev.ephpm.kv.metrics.History.Point;
import dev.ephpm.kv.metrics.SlowLog;
import java.util.Locale;

/**
 * Rates, times and the slow log's settings, as {@code INFO} and {@code CONFIG} have them in Redis.
 */
final class RedisStatistics {
  private static final String THRESHOLD = "slowlog-log-slower-than";
  private static final int MOST_SLOW_ENTRIES = 10_000;

  private RedisStatistics() {}

  /** Unless commands are {@code timed}, a threshold would have no effect, and cannot be set. */
  static void register(Node node, History history, SlowLog slowLog, boolean timed) {
    node.info().addForOperator("Memory", out -> out.add("used_memory_peak", history.peakBytes()));
    node.info().addForOperator("Stats", out -> rates(history, out));
    node.info().addForOperator("Commandstats", out -> commands(node, out));

    Parameters parameters = node.parameters();
    parameters.add(
        "slowlog-max-len",
        viewer -> slowLog.capacity(),
        text -> RedisParameters.integer(text, 0, MOST_SLOW_ENTRIES, slowLog::capacity));
    if (timed) {
      parameters.add(
          THRESHOLD,
          viewer -> slowLog.thresholdNanos() == SlowLog.OFF ? -1 : slowLog.thresholdNanos() / 1000,
          text ->
              RedisParameters.integer(
                  text,
                  -1,
                  Integer.MAX_VALUE,
                  micros -> slowLog.thresholdNanos(micros < 0 ? SlowLog.OFF : 1000L * micros)));
    } else {
      parameters.add(THRESHOLD, viewer -> -1);
    }
  }

  private static void rates(History history, Fields out) {
    out.add("instantaneous_ops_per_sec", Math.round(history.perSecond(Point::commands)))
        .add("instantaneous_input_kbps", twoPlaces(history.perSecond(Point::bytesIn) / 1024))
        .add("instantaneous_output_kbps", twoPlaces(history.perSecond(Point::bytesOut) / 1024));
  }

  private static void commands(Node node, Fields out) {
    Counters totals = node.dispatcher().totalsSinceReset();
    for (Command command : node.table().all()) {
      long calls = totals.calls(command);
      if (calls + totals.rejected(command) > 0) {
        out.add(
            "cmdstat_" + command.name(),
            "calls="
                + calls
                + ",usec="
                + totals.nanos(command) / 1000
                + ",usec_per_call="
                + twoPlaces(calls == 0 ? 0 : totals.nanos(command) / 1e3 / calls)
                + ",rejected_calls="
                + totals.rejected(command)
                + ",failed_calls="
                + totals.failed(command));
      }
    }
  }

  private static String twoPlaces(double value) {
    return String.format(Locale.ROOT, "%.2f", value);
  }
}

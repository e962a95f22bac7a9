package dev.ephpm.kv.metrics.report;

import dev.ephpm.kv.command.Command;
import dev.ephpm.kv.command.Counters;
import dev.ephpm.kv.command.Dispatcher;
import dev.ephpm.kv.metrics.Histogram;
import dev.ephpm.kv.metrics.History;
import dev.ephpm.kv.metrics.History.Point;
import dev.ephpm.kv.metrics.SlowLog;
import dev.ephpm.kv.metrics.Statistics;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** How many commands run, how they end, and how long they take. */
public final class CommandReport implements Report {
  private static final int SLOW_COMMANDS_SHOWN = 5;

  private final Dispatcher dispatcher;
  private final Statistics statistics;
  private final History history;

  public CommandReport(Dispatcher dispatcher, Statistics statistics, History history) {
    this.dispatcher = dispatcher;
    this.statistics = statistics;
    this.history = history;
  }

  @Override
  public void write(MetricSink out) {
    Counters totals = dispatcher.totals();
    for (Command command : dispatcher.table().all()) {
      if (totals.calls(command) + totals.rejected(command) > 0) {
        write(command, totals, out);
      }
    }
    out.counter(
        "error_replies_total",
        "Errors sent to clients, for unknown commands too.",
        totals.errors());
    out.counter("hits_total", "Reads that found their key.", totals.hits());
    out.counter("misses_total", "Reads that did not find their key.", totals.misses());
    out.counter(
        "slow_commands_total",
        "Commands that reached the slow threshold.",
        statistics.slowLog().total());
    out.histogram(
        "session_lock_wait_seconds",
        "Waits for a session that another request held.",
        statistics.lockWaits());
    out.counter(
        "session_lock_timeouts_total",
        "Those waits that ran out of time.",
        statistics.lockTimeouts());
  }

  @Override
  public void describe(Status status) {
    List<Point> points = history.points();
    List<List<Double>> rates = new ArrayList<>();
    for (int i = 1; i < points.size(); i++) {
      Point before = points.get(i - 1);
      Point point = points.get(i);
      rates.add(
          List.of(
              point.perSecondSince(before, Point::commands),
              point.perSecondSince(before, Point::hits),
              point.perSecondSince(before, Point::misses)));
    }
    status.put("rates", rates);
    status.warnIf(
        !points.isEmpty()
            && points.get(points.size() - 1).evictedSessions() > points.get(0).evictedSessions(),
        "Sessions were evicted in the last five minutes, which logs users out.");

    long now = dispatcher.store().clock().millis();
    status.put("slowTotal", statistics.slowLog().total());
    status.put(
        "slow",
        statistics.slowLog().entries().stream()
            .limit(SLOW_COMMANDS_SHOWN)
            .map(entry -> row(entry, now))
            .toList());
  }

  private void write(Command command, Counters totals, MetricSink out) {
    String[] label = {"command", command.name()};
    out.counter(
        "commands_total",
        "Commands run, those that failed included.",
        totals.calls(command),
        label);
    out.counter(
        "failed_commands_total",
        "Commands that ran and answered with an error.",
        totals.failed(command),
        label);
    out.counter(
        "rejected_commands_total",
        "Commands refused before they ran.",
        totals.rejected(command),
        label);
    Histogram durations = statistics.findDurations(command);
    if (durations != null) {
      out.histogram(
          "command_duration_seconds",
          "Time to run a command; sampled under load.",
          durations,
          label);
    }
  }

  private Map<String, Object> row(SlowLog.Entry entry, long now) {
    return Map.of(
        "command",
        entry.command().name(),
        "pattern",
        statistics.patterns() == null ? "" : entry.pattern(),
        "seconds",
        entry.nanos() / 1e9,
        "ageSeconds",
        Math.max(0, now - entry.epochMillis()) / 1000);
  }
}

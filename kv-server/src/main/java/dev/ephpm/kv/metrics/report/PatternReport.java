package dev.ephpm.kv.metrics.report;

import dev.ephpm.kv.metrics.Census;
import dev.ephpm.kv.metrics.Census.Share;
import dev.ephpm.kv.metrics.Histogram;
import dev.ephpm.kv.metrics.KeyPattern;
import dev.ephpm.kv.metrics.Patterns;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;

/** The statistics per key pattern. */
public final class PatternReport implements Report {
  private static final int ROWS = 7;

  private record Timing(KeyPattern pattern, long count, double mean, double p99) {}

  private final Patterns patterns;
  private final Census census;

  public PatternReport(Patterns patterns, Census census) {
    this.patterns = patterns;
    this.census = census;
  }

  @Override
  public void write(MetricSink out) {
    Optional<Map<String, Share>> shares = census.shares();
    out.gauge("patterns", "Key patterns that are tracked.", patterns.size());
    for (KeyPattern pattern : patterns.all()) {
      String[] label = {"pattern", pattern.name()};
      shares.ifPresent(all -> writeShare(all.getOrDefault(pattern.name(), Share.NONE), label, out));
      out.counter(
          "pattern_hits_total",
          "Reads that found their key; sampled under load.",
          pattern.hits(),
          label);
      out.counter(
          "pattern_misses_total",
          "Reads that did not find their key; sampled under load.",
          pattern.misses(),
          label);
      out.counter(
          "pattern_slow_commands_total",
          "Commands that reached the slow threshold.",
          pattern.slowCommands(),
          label);
      out.histogram(
          "pattern_duration_seconds",
          "Time to run a command; sampled under load.",
          pattern.durations(),
          label);
      for (KeyPattern.Kind kind : KeyPattern.Kind.values()) {
        writeOperations(pattern, kind, out);
      }
    }
  }

  @Override
  public void describe(Status status) {
    status.put(
        "largest",
        census.shares().orElse(Map.of()).entrySet().stream()
            .sorted(Comparator.comparingDouble(each -> -each.getValue().bytes()))
            .limit(ROWS)
            .map(
                each ->
                    Map.of(
                        "pattern", each.getKey(),
                        "keys", Math.round(each.getValue().keys()),
                        "bytes", Math.round(each.getValue().bytes())))
            .toList());
    List<Map<String, Object>> slowest =
        patterns.all().stream()
            .map(PatternReport::timing)
            .filter(timing -> timing.count() > 0)
            .sorted(Comparator.comparingDouble(Timing::p99).reversed())
            .limit(ROWS)
            .map(PatternReport::row)
            .toList();
    status.put("slowest", slowest);
  }

  private static void writeShare(Share share, String[] label, MetricSink out) {
    out.gauge("pattern_keys", "Estimate of a pattern's keys.", Math.round(share.keys()), label);
    out.gauge(
        "pattern_bytes",
        "Estimate of the memory of a pattern's keys and values.",
        Math.round(share.bytes()),
        label);
  }

  private static void writeOperations(KeyPattern pattern, KeyPattern.Kind kind, MetricSink out) {
    if (pattern.operations(kind, false) + pattern.operations(kind, true) == 0) {
      return;
    }
    for (boolean failed : List.of(false, true)) {
      out.counter(
          "pattern_operations_total",
          "Commands whose first key has a pattern; sampled under load.",
          pattern.operations(kind, failed),
          "pattern",
          pattern.name(),
          "kind",
          kind.name().toLowerCase(Locale.ROOT),
          "status",
          failed ? "error" : "ok");
    }
  }

  private static Timing timing(KeyPattern pattern) {
    Histogram durations = pattern.durations();
    long count = durations.count();
    return new Timing(
        pattern, count, durations.sumSeconds() / count, durations.quantileSeconds(0.99));
  }

  private static Map<String, Object> row(Timing timing) {
    return Map.of(
        "pattern", timing.pattern().name(),
        "commands", timing.count(),
        "hits", timing.pattern().hits(),
        "misses", timing.pattern().misses(),
        "meanSeconds", timing.mean(),
        "p99Seconds", timing.p99());
  }
}

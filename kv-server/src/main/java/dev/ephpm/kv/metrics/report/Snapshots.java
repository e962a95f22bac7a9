package dev.ephpm.kv.metrics.report;

import dev.ephpm.kv.metrics.Histogram;
import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Gathers one scrape in the Prometheus client's model. */
final class Snapshots implements MetricSink {
  private static final String PREFIX = "ephpm_kv_";
  private static final String COUNTER_SUFFIX = "_total";

  private final Map<String, CounterSnapshot.Builder> counters = new HashMap<>();
  private final Map<String, GaugeSnapshot.Builder> gauges = new HashMap<>();
  private final Map<String, HistogramSnapshot.Builder> histograms = new HashMap<>();

  private Snapshots() {}

  static MetricSnapshots of(List<Report> reports) {
    Snapshots sink = new Snapshots();
    reports.forEach(report -> report.write(sink));
    MetricSnapshots.Builder all = MetricSnapshots.builder();
    sink.counters.values().forEach(family -> all.metricSnapshot(family.build()));
    sink.gauges.values().forEach(family -> all.metricSnapshot(family.build()));
    sink.histograms.values().forEach(family -> all.metricSnapshot(family.build()));
    return all.build();
  }

  @Override
  public void counter(String name, String help, Number value, String... labels) {
    // The client adds the suffix itself.
    counters
        .computeIfAbsent(
            name,
            n -> CounterSnapshot.builder().name(PREFIX + n.replace(COUNTER_SUFFIX, "")).help(help))
        .dataPoint(
            CounterDataPointSnapshot.builder()
                .labels(Labels.of(labels))
                .value(value.doubleValue())
                .build());
  }

  @Override
  public void gauge(String name, String help, Number value, String... labels) {
    gauges
        .computeIfAbsent(name, n -> GaugeSnapshot.builder().name(PREFIX + n).help(help))
        .dataPoint(
            GaugeDataPointSnapshot.builder()
                .labels(Labels.of(labels))
                .value(value.doubleValue())
                .build());
  }

  @Override
  public void histogram(String name, String help, Histogram values, String... labels) {
    histograms
        .computeIfAbsent(name, n -> HistogramSnapshot.builder().name(PREFIX + n).help(help))
        .dataPoint(
            HistogramDataPointSnapshot.builder()
                .labels(Labels.of(labels))
                .classicHistogramBuckets(
                    ClassicHistogramBuckets.of(values.boundSeconds(), values.counts()))
                .sum(values.sumSeconds())
                .build());
  }
}

package dev.ephpm.kv.metrics.report;

import dev.ephpm.kv.metrics.Histogram;

/**
 * Takes the samples of one scrape. A name lacks the {@code ephpm_kv_} before it, and labels are
 * names and values in turn.
 */
public interface MetricSink {
  void counter(String name, String help, Number value, String... labels);

  void gauge(String name, String help, Number value, String... labels);

  void histogram(String name, String help, Histogram values, String... labels);

  default void flag(String name, String help, boolean value, String... labels) {
    gauge(name, help, value ? 1 : 0, labels);
  }
}

package dev.ephpm.kv.metrics.report;

/** The figures of one part of a node. They are read when asked for, and not on an I/O thread. */
public interface Report {
  void write(MetricSink out);

  void describe(Status status);
}

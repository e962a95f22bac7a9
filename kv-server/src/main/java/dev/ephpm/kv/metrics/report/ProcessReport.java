package dev.ephpm.kv.metrics.report;

import java.time.InstantSource;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Supplier;

/** The daemon as a whole: its version, whether it is ready, and what it takes of the machine. */
public final class ProcessReport implements Report {
  private final String version;
  private final InstantSource clock;
  private final long startMillis;
  private final Supplier<Optional<String>> obstacle;
  private final Supplier<OptionalLong> residentBytes;

  /** Takes what stands in the way of readiness, if anything does. */
  public ProcessReport(
      String version,
      InstantSource clock,
      Supplier<Optional<String>> obstacle,
      Supplier<OptionalLong> residentBytes) {
    this.version = version;
    this.clock = clock;
    this.startMillis = clock.millis();
    this.obstacle = obstacle;
    this.residentBytes = residentBytes;
  }

  @Override
  public void write(MetricSink out) {
    out.gauge("build_info", "Always 1; the label has the version.", 1, "version", version);
    out.flag("ready", "Whether the node is ready for clients.", obstacle.get().isEmpty());
    residentBytes
        .get()
        .ifPresent(
            bytes -> out.gauge("memory_resident_bytes", "Resident memory of the process.", bytes));
    ProcessHandle.current()
        .info()
        .totalCpuDuration()
        .ifPresent(
            time ->
                out.counter(
                    "cpu_seconds_total", "CPU time of the process.", time.toMillis() / 1e3));
  }

  @Override
  public void describe(Status status) {
    status.put("version", version);
    status.put("uptimeSeconds", (clock.millis() - startMillis) / 1000);
    obstacle.get().ifPresent(text -> status.put("obstacle", text));
    residentBytes.get().ifPresent(bytes -> status.put("residentBytes", bytes));
  }
}

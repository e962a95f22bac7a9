package dev.ephpm.kv.metrics.report;

import dev.ephpm.kv.persistence.PersistenceStatus;
import java.util.Map;
import java.util.function.Supplier;

/** The journal and the snapshots, on a node that keeps them. */
public final class PersistenceReport implements Report {
  private final Supplier<PersistenceStatus> source;

  public PersistenceReport(Supplier<PersistenceStatus> source) {
    this.source = source;
  }

  @Override
  public void write(MetricSink out) {
    PersistenceStatus disk = source.get();
    if (!disk.enabled()) {
      return;
    }
    out.flag(
        "disk_writable",
        "0 while writes are refused because the disk is full or failing.",
        disk.writable());
    out.counter("disk_errors_total", "Writes, syncs and snapshots that failed.", disk.diskErrors());
    out.gauge(
        "load_duration_seconds",
        "Time that loading the data took at the start.",
        disk.loadMillis() / 1e3);
    out.gauge("journal_bytes", "Size of the journal.", disk.journalBytes());
    out.counter("journal_syncs_total", "Times that the journal was forced to disk.", disk.syncs());
    out.gauge("snapshot_bytes", "Size of the last snapshot.", disk.snapshotBytes());
    out.counter("snapshots_total", "Snapshots completed.", disk.snapshots());
    out.flag("snapshot_running", "Whether a snapshot is being written.", disk.snapshotRunning());
    out.flag("snapshot_last_successful", "0 if the last snapshot failed.", disk.lastSnapshotOk());
    if (disk.lastSnapshotMillis() >= 0) {
      out.gauge(
          "snapshot_last_duration_seconds",
          "Time that the last good snapshot took.",
          disk.lastSnapshotMillis() / 1e3);
      out.gauge(
          "snapshot_last_timestamp_seconds",
          "When the last good snapshot ended.",
          disk.lastSnapshotTime() / 1e3);
    }
  }

  @Override
  public void describe(Status status) {
    PersistenceStatus disk = source.get();
    if (disk.enabled()) {
      status.put(
          "disk",
          Map.of("journalBytes", disk.journalBytes(), "snapshotBytes", disk.snapshotBytes()));
      status.warnIf(!disk.writable(), "The disk is full or failing, so writes are refused.");
      status.warnIf(
          !disk.lastSnapshotOk(), "The last snapshot failed, so the journal keeps growing.");
    }
  }
}

package dev.ephpm.kv.daemon;

import dev.ephpm.kv.command.Session;
import dev.ephpm.kv.command.server.Info.Fields;
import dev.ephpm.kv.command.server.Parameters;
import dev.ephpm.kv.config.Config;
import dev.ephpm.kv.config.Settings;
import dev.ephpm.kv.persistence.PersistenceStatus;
import java.util.function.Supplier;

/** Persistence as {@code INFO} and {@code CONFIG GET} show it, under Redis's names. */
final class PersistenceFigures {
  private PersistenceFigures() {}

  static void register(Node node, Supplier<PersistenceStatus> status) {
    node.info().add("Persistence", (out, viewer) -> forEveryone(out, status.get()));
    node.info().addForOperator("Persistence", out -> forOperator(out, status.get()));

    Config config = node.config();
    String fsync = config.get(Settings.FSYNC);
    String directory = config.get(Settings.PERSISTENCE_DIR).toAbsolutePath().toString();
    Parameters parameters = node.parameters();
    parameters.add("appendonly", viewer -> config.get(Settings.PERSISTENCE_ENABLED) ? "yes" : "no");
    parameters.add("appendfsync", viewer -> fsync.equals("never") ? "no" : fsync);
    // Snapshots follow the size of the files, not a schedule.
    parameters.add("save", viewer -> "");
    parameters.add("dir", viewer -> viewer.role() == Session.Role.OPERATOR ? directory : "");
  }

  private static void forEveryone(Fields out, PersistenceStatus status) {
    out.add("aof_enabled", status.enabled() ? 1 : 0)
        .add("aof_last_write_status", status.writable() ? "ok" : "err");
  }

  private static void forOperator(Fields out, PersistenceStatus status) {
    long millis = status.lastSnapshotMillis();
    String outcome = status.lastSnapshotOk() ? "ok" : "err";
    out.add("rdb_changes_since_last_save", status.unsavedChanges())
        .add("rdb_bgsave_in_progress", status.snapshotRunning() ? 1 : 0)
        .add("rdb_last_save_time", status.lastSnapshotTime() / 1000)
        .add("rdb_last_bgsave_status", outcome)
        .add("rdb_last_bgsave_time_sec", Math.floorDiv(millis, 1000))
        .add("rdb_saves", status.snapshots())
        .add("aof_rewrite_in_progress", status.snapshotRunning() ? 1 : 0)
        .add("aof_last_bgrewrite_status", outcome)
        .add("aof_current_size", status.snapshotBytes() + status.journalBytes())
        .add("aof_base_size", status.snapshotBytes())
        .add("journal_syncs", status.syncs())
        .add("disk_errors", status.diskErrors())
        .add("last_snapshot_ms", millis)
        .add("load_ms", status.loadMillis());
  }
}

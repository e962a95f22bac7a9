package dev.ephpm.kv.persistence;

/**
 * The state of the data directory at one moment. Counts run from the start of the process.
 *
 * @param writable false while writes are refused because the disk is full or failing
 * @param unsavedChanges the groups of changes since the last snapshot began, all in the journal
 * @param diskErrors the writes, syncs and snapshots that failed
 * @param lastSnapshotTime when the last good snapshot ended, or else the start, in epoch millis
 * @param lastSnapshotMillis how long it took, or -1
 */
public record PersistenceStatus(
    boolean enabled,
    boolean writable,
    long journalBytes,
    long snapshotBytes,
    long unsavedChanges,
    long syncs,
    long diskErrors,
    boolean snapshotRunning,
    boolean lastSnapshotOk,
    long snapshots,
    long lastSnapshotTime,
    long lastSnapshotMillis,
    long loadMillis) {

  /** The status of a node that keeps nothing, and started at this time. */
  public static PersistenceStatus off(long startTime) {
    return new PersistenceStatus(false, true, 0, 0, 0, 0, 0, false, true, 0, startTime, -1, 0);
  }
}

package dev.ephpm.kv.persistence;

import dev.ephpm.kv.store.ChangeReader;
import dev.ephpm.kv.store.ChangeWriter;
import java.io.IOException;

/**
 * State beside the store that is kept through the same files, as a cluster's is. It enters the
 * journal as changes, notes above all, and must restate itself in each snapshot, which replaces the
 * journal before it.
 */
public interface Extension {
  /** A snapshot that is being written. */
  interface Groups {
    /** Copies the writer's group into the snapshot. */
    void add(ChangeWriter group) throws IOException;
  }

  /**
   * Sees each change of the snapshot and the journal, in order, after the store has applied it. Is
   * called during the start, with no lock held.
   */
  void replayed(ChangeReader change);

  /**
   * Writes groups that restate the present state. They are replayed as of the moment of this call,
   * so changes made during it follow them. Is called on the snapshot's thread with no lock held,
   * and may be called before the start is over.
   */
  void snapshot(Groups out) throws IOException;
}

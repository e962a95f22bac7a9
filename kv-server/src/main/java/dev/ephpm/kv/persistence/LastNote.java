package dev.ephpm.kv.persistence;

import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.Change;
import dev.ephpm.kv.store.ChangeReader;
import dev.ephpm.kv.store.ChangeWriter;
import dev.ephpm.kv.store.Store;
import java.io.IOException;
import java.util.Arrays;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Keeps one small state that is replaced whole. It never comes back ahead of earlier changes. */
public final class LastNote implements Extension {
  private final Store store;
  private volatile byte @Nullable [] note;

  public LastNote(Store store) {
    this.store = store;
  }

  /** What was saved last, by this process or an earlier one. */
  public Optional<byte[]> get() {
    return Optional.ofNullable(note);
  }

  /** Journals a new state, which must not change afterwards, through an idle access. */
  public void save(Access access, byte[] state) {
    // In this order, a snapshot that begins after the note cannot restate the one before.
    note = state;
    access.note(state, 0, state.length);
    access.unlock();
  }

  @Override
  public void replayed(ChangeReader change) {
    if (change.kind() == Change.NOTE) {
      int from = change.dataOffset();
      note = Arrays.copyOfRange(change.buffer(), from, from + change.dataLength());
    }
  }

  @Override
  public void snapshot(Groups out) throws IOException {
    byte[] state = note;
    if (state != null) {
      ChangeWriter group = new ChangeWriter();
      group.begin(store.keyspace(""));
      group.start(Change.NOTE, 0);
      group.bytes().writeSized(state, 0, state.length);
      out.add(group);
    }
  }
}

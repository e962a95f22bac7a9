package dev.ephpm.kv.replication;

import dev.ephpm.kv.persistence.Extension;
import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.Change;
import dev.ephpm.kv.store.ChangeReader;
import dev.ephpm.kv.store.ChangeWriter;
import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** The cluster's own state, kept as a note among the store's changes. Only the last one counts. */
public final class SavedState implements Extension {
  private volatile byte @Nullable [] last;

  @Override
  public void replayed(ChangeReader change) {
    if (change.kind() == Change.NOTE) {
      int from = change.dataOffset();
      last = Arrays.copyOfRange(change.buffer(), from, from + change.dataLength());
    }
  }

  @Override
  public void snapshot(Groups out) throws IOException {
    byte[] state = last;
    if (state != null) {
      ChangeWriter group = new ChangeWriter();
      StoreWriter.beginBody(group.bytes());
      group.start(Change.NOTE, 0);
      group.bytes().writeSized(state, 0, state.length);
      out.add(group);
    }
  }

  byte @Nullable [] get() {
    return last;
  }

  void save(Access access, byte[] state) {
    // First, so that a snapshot that begins after the note cannot restate an older one.
    last = state;
    access.use(access.store().keyspace(""));
    access.lock(0);
    try {
      access.note(state, 0, state.length);
    } finally {
      access.unlock();
    }
  }
}

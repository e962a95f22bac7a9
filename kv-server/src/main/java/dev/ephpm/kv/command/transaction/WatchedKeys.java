package dev.ephpm.kv.command.transaction;

import dev.ephpm.kv.command.Session;
import dev.ephpm.kv.store.Access;
import dev.ephpm.kv.store.Entry;
import dev.ephpm.kv.store.Watches;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;

/** The keys that a session has watched, and whether any has changed since. */
public final class WatchedKeys implements Session.State, Watches.Watcher {
  private static final int KEY_OVERHEAD = 256;

  private final Session session;
  private final Watches watches;
  private final Set<Watches.Key> keys = new LinkedHashSet<>();
  private long heldBytes;
  private volatile boolean changed;

  WatchedKeys(Session session) {
    this.session = session;
    this.watches = session.keyspace().watches();
  }

  public List<Watches.Key> keys() {
    return List.copyOf(keys);
  }

  @Override
  public void keyChanged() {
    changed = true;
  }

  @Override
  public void end() {
    keys.forEach(key -> watches.remove(key, this));
    keys.clear();
    session.peer().hold(-heldBytes);
    heldBytes = 0;
    changed = false;
  }

  void add(Entry entry) {
    Watches.Key key = entry.watchKey();
    if (!keys.contains(key)) {
      int bytes = entry.keyLength() + KEY_OVERHEAD;
      session.peer().hold(bytes);
      heldBytes += bytes;
      keys.add(key);
      watches.add(key, this);
    }
  }

  /**
   * For the holder of the gate. Looking at each key makes one that has expired count as changed.
   */
  public boolean hasChanged(Access access) {
    for (Watches.Key key : keys) {
      access.lock(access.store().shardBit(key.hash()));
      try {
        access.entry(key);
      } finally {
        access.unlock();
      }
    }
    return changed;
  }
}

package dev.ephpm.kv.command;

import dev.ephpm.kv.store.Entry;
import dev.ephpm.kv.store.Keyspace;
import dev.ephpm.kv.store.Watches;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The lines of commands that wait for keys, first come, first served. A change wakes only the head
 * of a line, and whoever leaves the head wakes the next, so a push does not stir every waiter.
 */
final class WaitQueues {
  private record Name(Keyspace keyspace, Watches.Key key, Object queue) {}

  final class Line implements Watches.Watcher {
    private final Name name;
    private final Set<Parked> waiters = new LinkedHashSet<>();

    private Line(Name name) {
      this.name = name;
    }

    @Override
    public void keyChanged() {
      synchronized (WaitQueues.this) {
        if (!waiters.isEmpty()) {
          head().wake();
        }
      }
    }

    private Parked head() {
      return waiters.iterator().next();
    }
  }

  private final Map<Name, Line> lines = new HashMap<>();
  private final AtomicInteger waiterCount = new AtomicInteger();

  int waiterCount() {
    return waiterCount.get();
  }

  void countWaiter(int delta) {
    waiterCount.addAndGet(delta);
  }

  boolean isFirst(Session session, Entry entry, Object queue) {
    if (waiterCount() == 0) {
      return true;
    }
    synchronized (this) {
      Line line = lines.get(new Name(session.keyspace(), entry.watchKey(), queue));
      return line == null || line.head() == session.parked;
    }
  }

  synchronized Line join(Parked waiter, Keyspace keyspace, Entry entry, Object queue) {
    Line line = lines.computeIfAbsent(new Name(keyspace, entry.watchKey(), queue), Line::new);
    keyspace.watches().add(line.name.key(), line);
    line.waiters.add(waiter);
    return line;
  }

  synchronized void leave(Parked waiter, Line line) {
    if (!line.waiters.contains(waiter)) {
      return;
    }
    boolean wasHead = line.head() == waiter;
    line.waiters.remove(waiter);
    if (line.waiters.isEmpty()) {
      lines.remove(line.name);
      line.name.keyspace().watches().remove(line.name.key(), line);
    } else if (wasHead) {
      line.head().wake();
    }
  }
}

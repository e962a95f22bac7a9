package dev.ephpm.kv.store;

import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Lets a transaction or script have a keyspace to itself, without holding any shard's lock, which
 * other keyspaces need. Everyone else looks at the gate after taking their locks, and backs off if
 * it is held. A command that looked just before is finished by the time the holder gets its shards,
 * so the holder never has to wait for the keyspace to drain.
 */
public final class Gate {
  private final AtomicReference<@Nullable Access> holder = new AtomicReference<>();
  private final Set<Runnable> waiters = new LinkedHashSet<>();
  private volatile boolean hasWaiters;
  private long heldSince;

  Gate() {}

  public boolean isHeld() {
    return holder.get() != null;
  }

  /** The clock's time when the present holder came. */
  public long heldSince() {
    return heldSince;
  }

  /** Runs a quick task once, on any thread, as soon as the gate has been open. */
  public void whenOpen(Runnable task) {
    synchronized (waiters) {
      waiters.add(task);
      hasWaiters = true;
    }
    if (!isHeld()) {
      wake();
    }
  }

  public void cancel(Runnable task) {
    synchronized (waiters) {
      waiters.remove(task);
    }
  }

  boolean bars(Access access) {
    Access present = holder.get();
    return present != null && present != access;
  }

  boolean tryEnter(Access access, long now) {
    if (isHeld()) {
      return false;
    }
    heldSince = now;
    return holder.compareAndSet(null, access);
  }

  void handOver(Access access) {
    holder.set(access);
  }

  void leave() {
    holder.set(null);
    if (hasWaiters) {
      wake();
    }
  }

  private void wake() {
    List<Runnable> woken;
    synchronized (waiters) {
      woken = List.copyOf(waiters);
      waiters.clear();
      hasWaiters = false;
    }
    woken.forEach(Runnable::run);
  }
}

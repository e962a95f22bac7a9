package dev.ephpm.kv.faults;

import dev.ephpm.kv.faults.Caller.UnknownOutcome;
import dev.ephpm.resp.RespValue;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/** A lock by {@code SET NX}, around a read and a write that would lose updates without it. */
final class Lock implements Activity {
  /** A lock whose holder lost its connection may never be released, so all move on to the next. */
  private final AtomicInteger generation = new AtomicInteger();

  private final Map<String, String> holders = new ConcurrentHashMap<>();
  private final Map<String, Long> updates = new ConcurrentHashMap<>();
  private final AtomicLong holds = new AtomicLong();

  @Override
  public void step(Caller caller) throws UnknownOutcome {
    int current = generation.get();
    String lock = "lock:" + current;
    try {
      if (!caller.call("SET", lock, caller.name, "NX").isNil()) {
        String rival = holders.put(lock, caller.name);
        caller.expect(rival == null, "got " + lock + " while " + rival + " held it");
        update(caller, "guarded:" + current);
        holders.remove(lock);
        String released = caller.call("GETDEL", lock).text();
        caller.expect(released.equals(caller.name), lock + " was taken over by " + released);
        holds.incrementAndGet();
      }
    } catch (UnknownOutcome e) {
      generation.compareAndSet(current, current + 1);
      throw e;
    }
  }

  @Override
  public void audit(Caller caller) {
    caller.expect(holds.get() > 0, "nobody ever held the lock");
  }

  private void update(Caller caller, String key) throws UnknownOutcome {
    long expected = updates.getOrDefault(key, 0L);
    // GETEX is a write, and so sees the last holder's write in async mode too.
    RespValue reply = caller.call("GETEX", key, "PERSIST");
    long value = reply.isNil() ? 0 : reply.integer();
    caller.expect(value == expected, key + " is " + value + " after " + expected + " updates");
    caller.call("SET", key, value + 1);
    updates.put(key, value + 1);
  }
}

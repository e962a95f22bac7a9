package dev.ephpm.kv.faults;

import dev.ephpm.kv.faults.Caller.UnknownOutcome;
import dev.ephpm.resp.RespValue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;

/** A number that everybody increments: no increment is lost, and none is applied twice. */
final class Counter implements Activity {
  private final Promise promise;
  private final String increment;
  private final String read;
  private final AtomicLong sent = new AtomicLong();
  private final AtomicLong highest = new AtomicLong();
  private final Set<Long> replies = ConcurrentHashMap.newKeySet();

  /** Takes the two commands, as words that spaces divide. */
  Counter(Promise promise, String increment, String read) {
    this.promise = promise;
    this.increment = increment;
    this.read = read;
  }

  @Override
  public void step(Caller caller) throws UnknownOutcome {
    check(caller, read, promise == Promise.SYNC ? highest.get() : 0);
    long least = promise.keepsWrites() ? highest.get() + 1 : 1;
    sent.incrementAndGet();
    long value = check(caller, increment, least);
    highest.accumulateAndGet(value, Math::max);
    caller.expect(
        replies.add(value) || !promise.keepsWrites(), increment + " gave " + value + " twice");
  }

  @Override
  public void audit(Caller caller) throws UnknownOutcome {
    check(caller, read, promise.keepsWrites() ? highest.get() : 1);
  }

  private long check(Caller caller, String command, long least) throws UnknownOutcome {
    RespValue reply = caller.call((Object[]) command.split(" ", -1));
    long value = reply.isNil() ? 0 : reply.integer();
    long most = sent.get();
    caller.expect(
        least <= value && value <= most,
        "%s gave %d, not %d to %d".formatted(command, value, least, most));
    return value;
  }
}

package dev.ephpm.kv.faults;

import dev.ephpm.kv.faults.Caller.UnknownOutcome;
import dev.ephpm.resp.RespValue;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.IntStream;

/**
 * Keys with one writer and many readers. A key's writes are numbered, and the number says what each
 * does: store a small value, store a large one, or delete. So a read shows which write it reflects.
 * Every key is left alone after a few writes, and so shows later whether it was lost or came back.
 */
final class Registers implements Activity {
  private static final int MOST_WRITES = 12;

  private final Promise promise;
  private final List<Register> all = new CopyOnWriteArrayList<>();
  private final Map<Caller, Register> inUse = new ConcurrentHashMap<>();

  private static final class Register {
    final String key;
    volatile int sent;
    volatile int acknowledged;

    Register(String key) {
      this.key = key;
    }

    /** Returns null for a delete. */
    String valueOf(int write) {
      return write % 4 == 0 ? null : (write + " of " + key + ";").repeat(write % 3 == 0 ? 200 : 1);
    }
  }

  Registers(Promise promise) {
    this.promise = promise;
  }

  @Override
  public void step(Caller caller) throws UnknownOutcome {
    // A write without a reply may still take effect, so its key is not put back for another.
    Register own = inUse.remove(caller);
    if (own == null) {
      own = new Register("register:" + caller.name + ":" + caller.random.nextLong());
      all.add(own);
    }
    int write = own.acknowledged + 1;
    own.sent = write;
    String value = own.valueOf(write);
    if (value == null) {
      caller.call("DEL", own.key);
    } else {
      caller.call("SET", own.key, value, "EX", 3600 + write);
    }
    own.acknowledged = write;
    check(caller, own, promise.keepsWrites());
    if (caller.random.nextInt(MOST_WRITES) >= write / 2) {
      inUse.put(caller, own);
    }

    int count = all.size();
    int recent = count - 1 - caller.random.nextInt(Math.min(count, 8));
    check(caller, all.get(recent), promise == Promise.SYNC);
    check(caller, all.get(caller.random.nextInt(count)), promise == Promise.SYNC);
  }

  @Override
  public void audit(Caller caller) throws UnknownOutcome {
    for (Register register : all) {
      check(caller, register, promise.keepsWrites());
    }
  }

  private static void check(Caller caller, Register register, boolean fresh) throws UnknownOutcome {
    int oldest = fresh ? register.acknowledged : 0;
    RespValue reply = caller.call("GET", register.key);
    int newest = register.sent;
    boolean fits =
        IntStream.rangeClosed(oldest, newest)
            .mapToObj(register::valueOf)
            .anyMatch(value -> reply.isNil() ? value == null : reply.text().equals(value));
    caller.expect(
        fits,
        "%s is %s, not one of writes %d to %d"
            .formatted(register.key, Contents.brief(reply.toString()), oldest, newest));
  }
}

package dev.ephpm.kv.script;

import dev.ephpm.kv.script.engine.ScriptException;
import dev.ephpm.kv.script.lua.Meter;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicLong;

/** The time and the memory that scripts may take, each and together. */
final class ScriptLimits {
  /** Building a string briefly takes twice its size, and large collections share the heap. */
  private static final int HEAP_SHARE = 4;

  private final long millis;
  private final long bytesEach;
  private final long bytesTogether;
  private final AtomicLong granted = new AtomicLong();

  ScriptLimits(Duration time, long bytesEach, long heapBytes) {
    this.millis = time.toMillis();
    this.bytesTogether = heapBytes / HEAP_SHARE;
    // Half, so that one runaway script leaves room for the others.
    this.bytesEach = Math.min(bytesEach, bytesTogether / 2);
  }

  long bytesEach() {
    return bytesEach;
  }

  void checkTime(long elapsedMillis) {
    if (elapsedMillis > millis) {
      throw new ScriptException("ERR Script exceeded its time limit of " + millis + " ms");
    }
  }

  /** Replaces a script's grant with one that covers its need, and has room for garbage. */
  long regrant(long held, long needed) {
    if (needed > bytesEach) {
      throw ScriptException.outOfMemory(bytesEach);
    }
    long grant = Math.min(2 * needed + Meter.FREE_BYTES, bytesEach + bytesEach / 4);
    if (granted.addAndGet(grant - held) > bytesTogether && grant > held) {
      granted.addAndGet(held - grant);
      throw new ScriptException("ERR Other scripts are using the memory that this one needs");
    }
    return grant;
  }

  void release(long held) {
    if (held > 0) {
      granted.addAndGet(-held);
    }
  }
}

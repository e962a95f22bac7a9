package dev.ephpm.kv.script.lua;

import java.util.ArrayDeque;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** One walk over everything that a script can reach, adding up its size. */
final class Census {
  static final long STRING_BYTES = 40;
  private static final long NUMBER_BYTES = 24;

  /** Shorter strings count once for each reference: telling them apart would cost as much. */
  private static final int SHARED_STRING_LENGTH = 64;

  private final int id;
  private final Meter meter;
  private final ArrayDeque<LuaObject> pending = new ArrayDeque<>();
  private final Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
  private long bytes;

  Census(int id, Meter meter) {
    this.id = id;
    this.meter = meter;
  }

  void add(@Nullable Object value) {
    meter.tick(1);
    if (value instanceof String text) {
      if (text.length() < SHARED_STRING_LENGTH || seen.add(text)) {
        bytes += STRING_BYTES + text.length();
      }
    } else if (value instanceof Double) {
      bytes += NUMBER_BYTES;
    } else if (value instanceof LuaObject object && object.counted != id) {
      object.counted = id;
      pending.add(object);
    } else if (value instanceof Chunk chunk && seen.add(chunk)) {
      bytes += chunk.footprint();
    }
  }

  void addAll(@Nullable Object[] values, int count) {
    for (int i = 0; i < count; i++) {
      add(values[i]);
    }
  }

  long total() {
    for (LuaObject next = pending.poll(); next != null; next = pending.poll()) {
      long own = next.trace(this);
      bytes += own;
    }
    return bytes;
  }
}

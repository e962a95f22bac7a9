package dev.ephpm.kv.command.collection;

import dev.ephpm.kv.command.Call;
import dev.ephpm.kv.command.CommandException;
import dev.ephpm.kv.store.Entry;
import dev.ephpm.kv.store.ValueType;
import dev.ephpm.resp.Reply;

/**
 * A pop from the first of several keys that has something, which may wait for one.
 *
 * @param timeoutMillis 0 to wait without end, or {@link #NO_WAIT}
 * @param high whether to pop from the tail of a list, or the highest scores
 */
record Pop(int firstKey, int keys, long timeoutMillis, boolean high, long count) {
  static final long NO_WAIT = -1;

  /** Reads {@code key [key ...] timeout}. */
  static Pop ofKeysAndTimeout(Call call, boolean high) {
    return new Pop(1, call.count() - 2, call.timeoutMillis(call.count() - 1), high, 1);
  }

  /** Reads {@code [timeout] numkeys key [key ...] low|high [COUNT count]}. */
  static Pop ofCountedKeys(Call call, boolean blocking, String low, String high) {
    int firstKey = blocking ? 3 : 2;
    long keys = Arguments.keyCount(call, firstKey - 1);
    if (keys >= call.count() - firstKey) {
      throw CommandException.syntax();
    }
    int next = firstKey + (int) keys;
    boolean isHigh = Arguments.isLatter(call, next++, low, high);
    long count = 1;
    if (next + 1 < call.count() && call.is(next, "count")) {
      count = Arguments.atLeast(call, next + 1, 1, "ERR count should be greater than 0");
      next += 2;
    }
    if (next != call.count()) {
      throw CommandException.syntax();
    }
    return new Pop(firstKey, (int) keys, blocking ? call.timeoutMillis(1) : NO_WAIT, isHigh, count);
  }

  /**
   * The argument that names the key to pop from. If there is none it returns 0, and the command has
   * then been answered or set to wait.
   */
  int readyKey(Call call, ValueType type) {
    int mark = call.access().entriesInUse();
    for (int key = firstKey; key < firstKey + keys; key++) {
      // Whoever waits already goes on waiting if the key comes to hold another type.
      Entry entry = call.wasBlocked() ? call.key(key) : call.write(key, type);
      if (entry.exists()
          && entry.type() == type
          && (timeoutMillis == NO_WAIT || call.isFirstInLine(entry, type))) {
        return key;
      }
      call.access().releaseEntries(mark);
    }
    if (timeoutMillis != NO_WAIT && call.canBlock()) {
      call.block(type, firstKey, keys, timeoutMillis, Reply::nilArray);
    } else {
      call.reply().nilArray();
    }
    return 0;
  }
}

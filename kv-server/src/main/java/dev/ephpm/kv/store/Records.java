package dev.ephpm.kv.store;

import dev.ephpm.kv.store.memory.Native;
import dev.ephpm.kv.store.memory.RecordAllocator;

/**
 * The layout of a record: a key and its value, together.
 *
 * <pre>
 *  0  last use: the low 32 bits of the clock
 *  4  table (22 bits) | reads (2) | stamped (1) | unused (1) | form (3) | type (3, never 0)
 *  8  stored length of the value
 * 12  length of the key
 * 16  deadline in milliseconds, or 0
 * 24  version stamp (16 bytes), if stamped
 *     key, value
 * </pre>
 */
final class Records {
  static final int MAX_TABLES = 1 << 22;

  private static final int LAST_USE = 0;
  private static final int META = 4;
  private static final int VALUE_LENGTH = 8;
  private static final int KEY_LENGTH = 12;
  private static final int DEADLINE = 16;
  private static final int STAMP = 24;
  private static final int STAMP_BYTES = 16;

  private static final int STAMPED = 1 << 7;
  private static final int ONE_READ = 1 << 8;
  private static final int READS = 3 << 8;
  private static final int TABLE_SHIFT = 10;

  private Records() {}

  static long blockSize(boolean stamped, int keyLength, int valueLength) {
    return RecordAllocator.blockSize(
        (long) STAMP + (stamped ? STAMP_BYTES : 0) + keyLength + valueLength);
  }

  static long blockSize(long record) {
    return blockSize(isStamped(record), keyLength(record), valueLength(record));
  }

  /** Starts a record. It is valid once {@link #describe} has followed. */
  static void create(long record, int table, boolean stamped, byte[] key, int offset, int length) {
    Native.putInt(record + META, table << TABLE_SHIFT | (stamped ? STAMPED : 0));
    Native.putInt(record + KEY_LENGTH, length);
    Native.putLong(record + DEADLINE, 0);
    if (stamped) {
      stamp(record, 0, 0);
    }
    Native.write(key(record), key, offset, length);
  }

  static void describe(long record, ValueType type, Form form, int valueLength) {
    Native.putInt(record + META, (meta(record) & ~0x3f) | form.code() << 3 | type.code());
    Native.putInt(record + VALUE_LENGTH, valueLength);
  }

  static int table(long record) {
    return meta(record) >>> TABLE_SHIFT;
  }

  static ValueType type(long record) {
    return ValueType.of(meta(record) & 7);
  }

  static Form form(long record) {
    return Form.of(meta(record) >>> 3 & 7);
  }

  static long key(long record) {
    return record + STAMP + (isStamped(record) ? STAMP_BYTES : 0);
  }

  static int keyLength(long record) {
    return Native.getInt(record + KEY_LENGTH);
  }

  static boolean hasKey(long record, byte[] key, int offset, int length) {
    return keyLength(record) == length && Native.equal(key(record), key, offset, length);
  }

  static long value(long record) {
    return key(record) + keyLength(record);
  }

  static int valueLength(long record) {
    return Native.getInt(record + VALUE_LENGTH);
  }

  static long deadline(long record) {
    return Native.getLong(record + DEADLINE);
  }

  static void deadline(long record, long deadline) {
    Native.putLong(record + DEADLINE, deadline);
  }

  static boolean isExpired(long record, long now) {
    long deadline = deadline(record);
    return deadline < now && deadline != Entry.NO_DEADLINE;
  }

  static boolean isStamped(long record) {
    return (meta(record) & STAMPED) != 0;
  }

  static long stampHigh(long record) {
    return isStamped(record) ? Native.getLong(record + STAMP) : 0;
  }

  static long stampLow(long record) {
    return isStamped(record) ? Native.getLong(record + STAMP + 8) : 0;
  }

  static void stamp(long record, long high, long low) {
    Native.putLong(record + STAMP, high);
    Native.putLong(record + STAMP + 8, low);
  }

  static void markWritten(long record, long now) {
    Native.putInt(record + LAST_USE, (int) now);
  }

  static void markRead(long record, long now) {
    Native.putInt(record + LAST_USE, (int) now);
    int meta = meta(record);
    if ((meta & READS) != READS) {
      Native.putInt(record + META, meta + ONE_READ);
    }
  }

  /** How often the key has been read, up to 3. */
  static int reads(long record) {
    return (meta(record) & READS) / ONE_READ;
  }

  /** Wraps after 49 days. A use that another thread's newer clock dated counts as just now. */
  static long idleMillis(long record, long now) {
    int idle = (int) now - Native.getInt(record + LAST_USE);
    return idle < 0 && idle > -3_600_000 ? 0 : Integer.toUnsignedLong(idle);
  }

  private static int meta(long record) {
    return Native.getInt(record + META);
  }
}

package dev.ephpm.kv.store.memory;

import java.lang.reflect.Field;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import sun.misc.Unsafe;

/**
 * Unchecked reads and writes at addresses. Ranges of arrays are checked wherever they are copied.
 */
public final class Native {
  private static final Unsafe UNSAFE = unsafe();

  /** Where the first element of a byte array lies, for {@link #getLong(Object, long)}. */
  public static final long ARRAY_BASE = UNSAFE.arrayBaseOffset(byte[].class);

  /** Up to this length a loop is quicker than the call to the general copying routine. */
  private static final int SHORT_COPY = 128;

  private Native() {}

  public static int getInt(long address) {
    return UNSAFE.getInt(address);
  }

  public static long getLong(long address) {
    return UNSAFE.getLong(address);
  }

  /** Reads from an array, or with a null {@code base} from an address. */
  public static long getLong(@Nullable Object base, long offset) {
    return UNSAFE.getLong(base, offset);
  }

  /** Reads from an array, or with a null {@code base} from an address. */
  public static byte getByte(@Nullable Object base, long offset) {
    return UNSAFE.getByte(base, offset);
  }

  public static void putInt(long address, int value) {
    UNSAFE.putInt(address, value);
  }

  public static void putLong(long address, long value) {
    UNSAFE.putLong(address, value);
  }

  public static void read(long address, byte[] target, int offset, int length) {
    Objects.checkFromIndexSize(offset, length, target.length);
    if (length < Long.BYTES || length > SHORT_COPY) {
      UNSAFE.copyMemory(null, address, target, ARRAY_BASE + offset, length);
      return;
    }
    long start = ARRAY_BASE + offset;
    int last = length - Long.BYTES;
    for (int i = 0; i < last; i += Long.BYTES) {
      UNSAFE.putLong(target, start + i, UNSAFE.getLong(address + i));
    }
    UNSAFE.putLong(target, start + last, UNSAFE.getLong(address + last));
  }

  public static void write(long address, byte[] source, int offset, int length) {
    Objects.checkFromIndexSize(offset, length, source.length);
    UNSAFE.copyMemory(source, ARRAY_BASE + offset, null, address, length);
  }

  public static void copy(long from, long to, long length) {
    UNSAFE.copyMemory(from, to, length);
  }

  public static void zero(long address, long length) {
    UNSAFE.setMemory(address, length, (byte) 0);
  }

  public static boolean equal(long address, byte[] bytes, int offset, int length) {
    long start = ARRAY_BASE + offset;
    if (length < Long.BYTES) {
      for (int i = 0; i < length; i++) {
        if (UNSAFE.getByte(address + i) != bytes[offset + i]) {
          return false;
        }
      }
      return true;
    }
    int last = length - Long.BYTES;
    for (int i = 0; i < last; i += Long.BYTES) {
      if (UNSAFE.getLong(address + i) != UNSAFE.getLong(bytes, start + i)) {
        return false;
      }
    }
    return UNSAFE.getLong(address + last) == UNSAFE.getLong(bytes, start + last);
  }

  static long allocate(long bytes) {
    return UNSAFE.allocateMemory(bytes);
  }

  static void free(long address) {
    UNSAFE.freeMemory(address);
  }

  static int pageSize() {
    return UNSAFE.pageSize();
  }

  private static Unsafe unsafe() {
    try {
      Field field = Unsafe.class.getDeclaredField("theUnsafe");
      field.setAccessible(true);
      return (Unsafe) Objects.requireNonNull(field.get(null));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("this Java runtime lacks the module jdk.unsupported", e);
    }
  }
}

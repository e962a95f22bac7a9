package dev.ephpm.kv.collection;

import java.util.Arrays;

/** A reusable run of bytes that grows on demand. */
final class Buffer {
  private static final int INITIAL_BYTES = 256;
  private static final int RETAINED_BYTES = 128 * 1024;

  byte[] array = new byte[INITIAL_BYTES];
  int length;

  /** Empties the buffer, and lets go of an array that one large value has inflated. */
  void clear() {
    length = 0;
    if (array.length > RETAINED_BYTES) {
      array = new byte[INITIAL_BYTES];
    }
  }

  /** Lengthens the buffer by {@code bytes} and returns where they start. */
  int extend(int bytes) {
    int start = length;
    int end = Math.addExact(start, bytes);
    if (end > array.length) {
      array = Arrays.copyOf(array, Math.max(end, array.length * 2));
    }
    length = end;
    return start;
  }

  void put(int value) {
    int at = extend(1);
    array[at] = (byte) value;
  }

  void put(byte[] source, int offset, int count) {
    int at = extend(count);
    System.arraycopy(source, offset, array, at, count);
  }

  /** Replaces {@code removed} bytes at {@code at} with {@code added} undefined ones. */
  void splice(int at, int removed, int added) {
    if (added != removed) {
      int tail = length - at - removed;
      extend(added - removed);
      System.arraycopy(array, at + removed, array, at + added, tail);
    }
  }
}

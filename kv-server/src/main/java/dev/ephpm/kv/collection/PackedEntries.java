package dev.ephpm.kv.collection;

import java.util.Arrays;

/**
 * The packed form of a collection, opened in a reusable buffer.
 *
 * <pre>
 * | 01 | count: 2 bytes | entry | entry | ...
 * </pre>
 *
 * Entries can only be walked forwards, so their offsets are remembered as they are first passed.
 * That walk is also what checks the bytes: nothing is read beyond the value.
 */
final class PackedEntries implements Entries {
  static final int FORMAT = 0x01;
  static final int HEADER_BYTES = 3;

  private final Buffer bytes;
  private final int arity;
  private int[] offsets = new int[64];
  private int walked;
  private int size;
  private int current;

  PackedEntries(Buffer bytes, int arity) {
    this.bytes = bytes;
    this.arity = arity;
    offsets[0] = HEADER_BYTES;
  }

  void openEmpty() {
    bytes.length = HEADER_BYTES;
    bytes.array[0] = FORMAT;
    resize(0, 0);
  }

  /** Takes up the value that has been copied into the buffer. */
  void open() {
    if (bytes.length < HEADER_BYTES || bytes.array[0] != FORMAT) {
      throw Damage.because("the packed format is unknown");
    }
    size = (int) Element.readNumber(bytes.array, 1, 2) & 0xFFFF;
    walked = 0;
    checkEnd();
  }

  @Override
  public int size() {
    return size;
  }

  @Override
  public void seek(int index) {
    current = index;
  }

  @Override
  public byte[] array() {
    return bytes.array;
  }

  @Override
  public int offset() {
    walkTo(current + 1);
    return offsets[current];
  }

  /** Moves to the entry whose first element is {@code probe}; returns its index, or -1. */
  int find(byte[] probe, int length) {
    for (int i = 0; i < size; i++) {
      walkTo(i + 1);
      if (Element.matches(bytes.array, offsets[i], probe, length)) {
        current = i;
        return i;
      }
    }
    return -1;
  }

  @Override
  public void insert(long key, byte[] source, int offset, int length) {
    int at = startOf(current);
    bytes.splice(at, 0, length);
    System.arraycopy(source, offset, bytes.array, at, length);
    resize(size + 1, Math.min(walked, current));
  }

  @Override
  public void replace(byte[] source, int offset, int length) {
    int at = offset();
    bytes.splice(at, offsets[current + 1] - at, length);
    System.arraycopy(source, offset, bytes.array, at, length);
    walked = current;
  }

  @Override
  public void remove(int index, int count) {
    int at = startOf(index);
    bytes.splice(at, startOf(index + count) - at, 0);
    resize(size - count, Math.min(walked, index));
  }

  private int startOf(int index) {
    if (index == size) {
      return bytes.length;
    }
    walkTo(index);
    return offsets[index];
  }

  private void walkTo(int index) {
    if (index >= offsets.length) {
      offsets = Arrays.copyOf(offsets, Math.max(index + 1, offsets.length * 2));
    }
    while (walked < index) {
      int end = skip(offsets[walked]);
      offsets[++walked] = arity == 1 ? end : skip(end);
    }
    checkEnd();
  }

  private void checkEnd() {
    if (walked == size && offsets[walked] != bytes.length) {
      throw Damage.because("bytes follow the last entry");
    }
  }

  private int skip(int at) {
    int limit = bytes.length;
    if (at < limit) {
      int shortLength = bytes.array[at];
      if (shortLength >= 0 && shortLength < limit - at) {
        return at + 1 + shortLength;
      }
    }
    return Element.checkedEnd(bytes.array, at, limit);
  }

  private void resize(int newSize, int stillWalked) {
    size = newSize;
    walked = stillWalked;
    Element.writeNumber(bytes.array, 1, 2, newSize);
  }
}

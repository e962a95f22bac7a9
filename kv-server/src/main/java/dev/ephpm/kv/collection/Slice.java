package dev.ephpm.kv.collection;

import java.util.Arrays;

/** A view of a member or value. It is valid until the collection it came from is used again. */
public final class Slice {
  private final byte[] digits = new byte[Decimal.MAX_LENGTH];
  private byte[] array = digits;
  private int offset;
  private int length;

  Slice() {}

  public byte[] array() {
    return array;
  }

  public int offset() {
    return offset;
  }

  public int length() {
    return length;
  }

  public byte[] toByteArray() {
    return Arrays.copyOfRange(array, offset, offset + length);
  }

  Slice point(byte[] source, int start, int count) {
    array = source;
    offset = start;
    length = count;
    return this;
  }

  Slice print(long value) {
    int start = Decimal.print(value, digits);
    return point(digits, start, digits.length - start);
  }

  void clear() {
    point(digits, 0, 0);
  }
}

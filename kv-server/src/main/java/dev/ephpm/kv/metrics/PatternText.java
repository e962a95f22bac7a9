package dev.ephpm.kv.metrics;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A pattern's printable ASCII in a buffer that is reused, so that a look-up allocates nothing. */
final class PatternText {
  private final byte[] bytes;
  private int length;

  PatternText(int capacity) {
    bytes = new byte[capacity];
  }

  int length() {
    return length;
  }

  void truncate(int newLength) {
    length = newLength;
  }

  void append(int character) {
    bytes[length++] = (byte) (character >= ' ' && character <= '~' ? character : '?');
  }

  void append(byte[] source, int from, int to) {
    for (int i = from; i < to; i++) {
      append(source[i]);
    }
  }

  PatternText copy() {
    PatternText copy = new PatternText(length);
    copy.append(bytes, 0, length);
    return copy;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof PatternText text
        && Arrays.equals(bytes, 0, length, text.bytes, 0, text.length);
  }

  @Override
  public int hashCode() {
    int hash = 0;
    for (int i = 0; i < length; i++) {
      hash = 31 * hash + bytes[i];
    }
    return hash;
  }

  @Override
  public String toString() {
    return new String(bytes, 0, length, US_ASCII);
  }
}

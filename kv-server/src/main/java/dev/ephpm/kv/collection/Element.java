package dev.ephpm.kv.collection;

import java.util.Arrays;

/**
 * The encoding of one member, value or score. An entry is one or two elements in a row.
 *
 * <pre>
 * 00..7F             a string of that length follows
 * 80..EF             the integer 0..111
 * F0..F7             an integer of 1..8 bytes follows
 * F8, F9, FA         a length of 1, 2 or 4 bytes follows, then a string
 * FB, FC             a float of 4 or 8 bytes follows (scores only)
 * </pre>
 *
 * Numbers are little-endian. Each string has exactly one encoding, so two members are equal when
 * their encodings are, and a member can be hashed without being decoded.
 */
final class Element {
  private static final int SMALL_INTEGER = 0x80;
  private static final int INTEGER = 0xF0;
  private static final int STRING_8 = 0xF8;
  private static final int STRING_16 = 0xF9;
  private static final int STRING_32 = 0xFA;
  private static final int FLOAT = 0xFB;
  private static final int DOUBLE = 0xFC;

  private Element() {}

  static void putString(Buffer out, byte[] text, int offset, int length) {
    long number = Decimal.parse(text, offset, length);
    if (number != Decimal.NONE) {
      putInteger(out, number);
      return;
    }
    if (length < SMALL_INTEGER) {
      out.put(length);
    } else if (length <= 0xFF) {
      putTagged(out, STRING_8, length, 1);
    } else if (length <= 0xFFFF) {
      putTagged(out, STRING_16, length, 2);
    } else {
      putTagged(out, STRING_32, length, 4);
    }
    out.put(text, offset, length);
  }

  static void putInteger(Buffer out, long value) {
    if (value >= 0 && value < INTEGER - SMALL_INTEGER) {
      out.put(SMALL_INTEGER + (int) value);
    } else {
      int width = widthOf(value);
      putTagged(out, INTEGER + width - 1, value, width);
    }
  }

  static void putScore(Buffer out, double score) {
    long bits = Double.doubleToRawLongBits(score);
    if (Math.abs(score) < 0x1p53 && Double.doubleToRawLongBits((double) (long) score) == bits) {
      putInteger(out, (long) score);
    } else if ((double) (float) score == score) {
      putTagged(out, FLOAT, Float.floatToRawIntBits((float) score), Float.BYTES);
    } else {
      putTagged(out, DOUBLE, bits, Double.BYTES);
    }
  }

  private static void putTagged(Buffer out, int tag, long value, int width) {
    int at = out.extend(1 + width);
    out.array[at] = (byte) tag;
    writeNumber(out.array, at + 1, width, value);
  }

  /** The fewest bytes that hold {@code value} in two's complement. */
  static int widthOf(long value) {
    return (Long.SIZE - Long.numberOfLeadingZeros(value ^ (value >> 63))) / 8 + 1;
  }

  static void writeNumber(byte[] bytes, int at, int width, long value) {
    for (int i = 0; i < width; i++) {
      bytes[at + i] = (byte) (value >> (8 * i));
    }
  }

  static long readNumber(byte[] bytes, int at, int width) {
    long value = bytes[at + width - 1];
    for (int i = width - 2; i >= 0; i--) {
      value = value << 8 | (bytes[at + i] & 0xFF);
    }
    return value;
  }

  /** Where the element that starts at {@code at} ends. */
  static int end(byte[] bytes, int at) {
    int tag = bytes[at];
    if (tag >= 0) {
      return at + 1 + tag;
    }
    tag &= 0xFF;
    int headerEnd = at + headerLength(tag);
    return isLongString(tag) ? headerEnd + stringLength(bytes, at) : headerEnd;
  }

  /** Where the entry of {@code arity} elements that starts at {@code at} ends. */
  static int end(byte[] bytes, int at, int arity) {
    int end = end(bytes, at);
    return arity == 1 ? end : end(bytes, end);
  }

  /** Like {@link #end(byte[], int)}, for bytes that may be damaged. */
  static int checkedEnd(byte[] bytes, int at, int limit) {
    if (at >= limit || headerLength(bytes[at] & 0xFF) > limit - at) {
      throw Damage.because("an element is cut short");
    }
    int tag = bytes[at] & 0xFF;
    int start = at + headerLength(tag);
    int length = tag < SMALL_INTEGER || isLongString(tag) ? stringLength(bytes, at) : 0;
    if (length < 0 || length > limit - start) {
      throw Damage.because("a string is cut short");
    }
    return start + length;
  }

  private static boolean isLongString(int tag) {
    return tag >= STRING_8 && tag <= STRING_32;
  }

  private static int headerLength(int tag) {
    if (tag < INTEGER) {
      return 1;
    }
    if (tag < STRING_8) {
      return 2 + tag - INTEGER;
    }
    return switch (tag) {
      case STRING_8 -> 2;
      case STRING_16 -> 3;
      case STRING_32, FLOAT -> 5;
      case DOUBLE -> 9;
      default -> throw Damage.because("an element has the unknown tag " + tag);
    };
  }

  private static int stringLength(byte[] bytes, int at) {
    int tag = bytes[at] & 0xFF;
    return switch (tag) {
      case STRING_8 -> bytes[at + 1] & 0xFF;
      case STRING_16 -> (int) readNumber(bytes, at + 1, 2) & 0xFFFF;
      case STRING_32 -> (int) readNumber(bytes, at + 1, 4);
      case FLOAT, DOUBLE -> throw Damage.because("a score stands for a string");
      default -> tag;
    };
  }

  static boolean isInteger(byte[] bytes, int at) {
    int tag = bytes[at] & 0xFF;
    return tag >= SMALL_INTEGER && tag < STRING_8;
  }

  static boolean isFloat(byte[] bytes, int at) {
    return (bytes[at] & 0xFF) >= FLOAT;
  }

  static long integer(byte[] bytes, int at) {
    int tag = bytes[at] & 0xFF;
    return tag < INTEGER ? tag - SMALL_INTEGER : readNumber(bytes, at + 1, tag - INTEGER + 1);
  }

  static double score(byte[] bytes, int at) {
    if (isInteger(bytes, at)) {
      return (double) integer(bytes, at);
    }
    return switch (bytes[at] & 0xFF) {
      case FLOAT -> Float.intBitsToFloat((int) readNumber(bytes, at + 1, Float.BYTES));
      case DOUBLE -> Double.longBitsToDouble(readNumber(bytes, at + 1, Double.BYTES));
      default -> throw Damage.because("a string stands for a score");
    };
  }

  /** Points {@code view} at the element's text. */
  static Slice read(byte[] bytes, int at, Slice view) {
    int tag = bytes[at];
    if (tag >= 0) {
      return view.point(bytes, at + 1, tag);
    }
    if (isInteger(bytes, at)) {
      return view.print(integer(bytes, at));
    }
    return view.point(bytes, at + headerLength(tag & 0xFF), stringLength(bytes, at));
  }

  /** The length of the element's text. */
  static int textLength(byte[] bytes, int at) {
    return isInteger(bytes, at) ? Decimal.length(integer(bytes, at)) : stringLength(bytes, at);
  }

  /** Whether the element at {@code at} is the one in the first {@code length} bytes of probe. */
  static boolean matches(byte[] bytes, int at, byte[] probe, int length) {
    // Names tend to share their beginning, so the last byte rejects most of them.
    return bytes[at] == probe[0]
        && length <= bytes.length - at
        && bytes[at + length - 1] == probe[length - 1]
        && Arrays.equals(bytes, at, at + length, probe, 0, length);
  }

  /** Orders two elements by their text, as unsigned bytes. */
  static int compare(byte[] a, int atA, byte[] b, int atB) {
    if (isInteger(a, atA)) {
      return compare(integer(a, atA), b, atB);
    }
    if (isInteger(b, atB)) {
      return -compare(integer(b, atB), a, atA);
    }
    int startA = atA + headerLength(a[atA] & 0xFF);
    int startB = atB + headerLength(b[atB] & 0xFF);
    return Arrays.compareUnsigned(
        a, startA, startA + stringLength(a, atA), b, startB, startB + stringLength(b, atB));
  }

  private static int compare(long number, byte[] bytes, int at) {
    int length = Decimal.length(number);
    int otherLength = textLength(bytes, at);
    boolean otherIsInteger = isInteger(bytes, at);
    long other = otherIsInteger ? integer(bytes, at) : 0;
    if (otherIsInteger && length == otherLength && (number ^ other) >= 0) {
      return Long.compare(Math.abs(number), Math.abs(other));
    }
    int start = at + headerLength(bytes[at] & 0xFF);
    for (int i = 0; i < Math.min(length, otherLength); i++) {
      int theirs = otherIsInteger ? Decimal.charAt(other, otherLength, i) : bytes[start + i] & 0xFF;
      int difference = Decimal.charAt(number, length, i) - theirs;
      if (difference != 0) {
        return difference;
      }
    }
    return length - otherLength;
  }
}

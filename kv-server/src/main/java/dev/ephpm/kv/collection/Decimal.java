package dev.ephpm.kv.collection;

/** The integers that are stored as numbers: those whose text can be printed again exactly. */
final class Decimal {
  /** What {@link #parse} returns for any other text. That one number is stored as a string. */
  static final long NONE = Long.MIN_VALUE;

  static final int MAX_LENGTH = 20;

  private static final int MAX_DIGITS = 19;
  private static final long[] POWERS = new long[MAX_DIGITS];

  static {
    POWERS[0] = 1;
    for (int i = 1; i < MAX_DIGITS; i++) {
      POWERS[i] = POWERS[i - 1] * 10;
    }
  }

  private Decimal() {}

  static long parse(byte[] text, int offset, int length) {
    if (length == 0 || length > MAX_LENGTH) {
      return NONE;
    }
    boolean negative = text[offset] == '-';
    int first = negative ? 1 : 0;
    if (length == first || length - first > MAX_DIGITS) {
      return NONE;
    }
    if (text[offset + first] == '0') {
      return length == 1 ? 0 : NONE;
    }
    long value = 0;
    for (int i = first; i < length; i++) {
      int digit = text[offset + i] - '0';
      if (digit < 0 || digit > 9) {
        return NONE;
      }
      value = value * 10 + digit;
    }
    // Nineteen digits fit in 64 unsigned bits, so an overflow always shows in the sign.
    if (value < 0) {
      return NONE;
    }
    return negative ? -value : value;
  }

  /** Prints at the end of {@code target}, and returns where the text starts. */
  static int print(long value, byte[] target) {
    int at = target.length;
    long rest = value;
    do {
      target[--at] = (byte) ('0' + Math.abs(rest % 10));
      rest /= 10;
    } while (rest != 0);
    if (value < 0) {
      target[--at] = '-';
    }
    return at;
  }

  /** The length of the number's text. */
  static int length(long value) {
    long magnitude = Math.abs(value);
    int digits = 1;
    while (digits < MAX_DIGITS && magnitude >= POWERS[digits]) {
      digits++;
    }
    return value < 0 ? digits + 1 : digits;
  }

  /** One character of the number's text, which is {@code length} long. */
  static int charAt(long value, int length, int index) {
    if (value < 0 && index == 0) {
      return '-';
    }
    return '0' + (int) Math.abs(value / POWERS[length - 1 - index] % 10);
  }
}

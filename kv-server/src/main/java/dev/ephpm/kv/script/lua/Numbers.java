package dev.ephpm.kv.script.lua;

import static dev.ephpm.kv.script.lua.Values.isDigit;
import static dev.ephpm.kv.script.lua.Values.isSpace;
import static dev.ephpm.kv.script.lua.Values.peek;

import org.jspecify.annotations.Nullable;

/** Reads and narrows numbers as C does. */
public final class Numbers {
  private static final int EXACT_DIGITS = 15;

  private Numbers() {}

  /** A cast to {@code long} on x86-64, where whatever does not fit becomes the smallest value. */
  public static long toLong(double value) {
    return value < 0x1p63 ? (long) value : Long.MIN_VALUE;
  }

  /** A cast to {@code unsigned long}; negative values wrap. */
  public static long toUnsignedLong(double value) {
    return value >= 0x1p63 ? toLong(value - 0x1p63) ^ Long.MIN_VALUE : toLong(value);
  }

  public static double fromUnsignedLong(long value) {
    return value >= 0 ? (double) value : 2.0 * (double) ((value >>> 1) | (value & 1));
  }

  /** The number that a whole string spells, spaces aside, or null. */
  static @Nullable Double parse(String text) {
    int start = skipSpaces(text, 0);
    int end = scan(text, start);
    if (end == start || peek(text, skipSpaces(text, end)) != '\0') {
      return null;
    }
    return valueOf(text, start, end);
  }

  public static int skipSpaces(String text, int from) {
    int at = from;
    while (isSpace(peek(text, at))) {
      at++;
    }
    return at;
  }

  /** Where the longest numeral that {@code strtod} accepts ends; {@code start} if there is none. */
  public static int scan(String text, int start) {
    int first = skipSign(text, start);
    if (!isDigit(peek(text, first))) {
      if (text.regionMatches(true, first, "infinity", 0, 8)) {
        return first + 8;
      }
      if (text.regionMatches(true, first, "inf", 0, 3)
          || text.regionMatches(true, first, "nan", 0, 3)) {
        return first + 3;
      }
    }
    if (isHex(text, first)) {
      int end = scanDigits(text, first + 2, 16, 'p');
      return end > first + 2 ? end : first + 1;
    }
    int end = scanDigits(text, first, 10, 'e');
    return end > first ? end : start;
  }

  /** The value of a numeral that {@link #scan} found. */
  public static double valueOf(String text, int start, int end) {
    int first = skipSign(text, start);
    return Math.copySign(magnitude(text, first, end), text.charAt(start) == '-' ? -1.0 : 1.0);
  }

  private static double magnitude(String text, int first, int end) {
    long whole = 0;
    int at = first;
    for (; at < end && at - first < EXACT_DIGITS && isDigit(text.charAt(at)); at++) {
      whole = whole * 10 + (text.charAt(at) - '0');
    }
    if (at == end) {
      return (double) whole;
    }
    int initial = text.charAt(first) | 0x20;
    if (initial == 'i' || initial == 'n') {
      return initial == 'i' ? Double.POSITIVE_INFINITY : Double.NaN;
    }
    String numeral = text.substring(first, end);
    boolean needsExponent = isHex(numeral, 0) && numeral.indexOf('p') + numeral.indexOf('P') == -2;
    return Double.parseDouble(needsExponent ? numeral + "p0" : numeral);
  }

  private static boolean isHex(String text, int at) {
    return peek(text, at) == '0' && (peek(text, at + 1) | 0x20) == 'x';
  }

  private static int skipSign(String text, int at) {
    char c = peek(text, at);
    return c == '-' || c == '+' ? at + 1 : at;
  }

  private static int scanDigits(String text, int start, int radix, char exponentMark) {
    int at = skipDigits(text, start, radix);
    int digits = at - start;
    if (peek(text, at) == '.') {
      int end = skipDigits(text, at + 1, radix);
      digits += end - at - 1;
      at = end;
    }
    if (digits == 0) {
      return start;
    }
    if ((peek(text, at) | 0x20) == exponentMark) {
      int first = skipSign(text, at + 1);
      int end = skipDigits(text, first, 10);
      return end > first ? end : at;
    }
    return at;
  }

  private static int skipDigits(String text, int from, int radix) {
    int at = from;
    while (Character.digit(peek(text, at), radix) >= 0) {
      at++;
    }
    return at;
  }
}

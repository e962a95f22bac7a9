package dev.ephpm.kv.command;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.Locale;
import java.util.regex.Pattern;

/** Reads numbers from arguments and values, accepting what Redis accepts. */
public final class Numbers {
  private static final Pattern DECIMAL =
      Pattern.compile("[+-]?(\\d++\\.?\\d*+|\\.\\d++)(e[+-]?\\d++)?");
  private static final Pattern HEXADECIMAL =
      Pattern.compile("[+-]?0x([\\da-f]++\\.?[\\da-f]*+|\\.[\\da-f]++)(p[+-]?\\d++)?");
  private static final Pattern INFINITY = Pattern.compile("[+-]?inf(inity)?");

  private Numbers() {}

  /** Whether the bytes are a 64-bit integer in its one spelling: no plus, space or leading zero. */
  public static boolean isLong(byte[] bytes, int offset, int length) {
    return parseLong(bytes, offset, length, 0) != 0 || (length == 1 && bytes[offset] == '0');
  }

  /** The integer that the bytes spell, or {@code otherwise}. */
  public static long parseLong(byte[] bytes, int offset, int length, long otherwise) {
    int end = offset + length;
    boolean negative = length > 0 && bytes[offset] == '-';
    int at = negative ? offset + 1 : offset;
    if (at == end || end - at > 19 || (bytes[at] == '0' && length > 1)) {
      return otherwise;
    }
    // Nineteen digits fit in 64 bits without a sign, so only the sign can tell of an overflow.
    long magnitude = 0;
    for (; at < end; at++) {
      int digit = bytes[at] - '0';
      if (digit < 0 || digit > 9) {
        return otherwise;
      }
      magnitude = magnitude * 10 + digit;
    }
    if (magnitude < 0 && !(negative && magnitude == Long.MIN_VALUE)) {
      return otherwise;
    }
    return negative ? -magnitude : magnitude;
  }

  /** The integer that the bytes spell; anything else fails the command with {@code error}. */
  public static long requireLong(byte[] bytes, int offset, int length, String error) {
    long value = parseLong(bytes, offset, length, 0);
    if (value == 0 && !(length == 1 && bytes[offset] == '0')) {
      throw new CommandException(error);
    }
    return value;
  }

  /** The double that the bytes spell, or NaN if they spell none, or one out of range. */
  public static double parseDouble(byte[] bytes, int offset, int length) {
    long integer = parseLong(bytes, offset, length, 0);
    if (integer != 0 || (length == 1 && bytes[offset] == '0')) {
      return (double) integer;
    }
    double fraction = parseShortFraction(bytes, offset, length);
    return Double.isNaN(fraction) ? parseAnyDouble(bytes, offset, length) : fraction;
  }

  /** Reads the likes of 12.5, where one division of two exact doubles rounds rightly; else NaN. */
  private static double parseShortFraction(byte[] bytes, int offset, int length) {
    if (length < 2 || length > 18) {
      return Double.NaN;
    }
    long digits = 0;
    long scale = 0;
    for (int at = offset; at < offset + length; at++) {
      if (bytes[at] >= '0' && bytes[at] <= '9') {
        digits = digits * 10 + bytes[at] - '0';
        scale *= 10;
      } else if (bytes[at] == '.' && scale == 0) {
        scale = 1;
      } else {
        return Double.NaN;
      }
    }
    return scale != 0 && digits <= 1L << 53 ? (double) digits / (double) scale : Double.NaN;
  }

  private static double parseAnyDouble(byte[] bytes, int offset, int length) {
    String text = new String(bytes, offset, length, ISO_8859_1).toLowerCase(Locale.ROOT);
    if (INFINITY.matcher(text).matches()) {
      return text.startsWith("-") ? Double.NEGATIVE_INFINITY : Double.POSITIVE_INFINITY;
    }
    boolean decimal = DECIMAL.matcher(text).matches();
    if (!decimal && !HEXADECIMAL.matcher(text).matches()) {
      return Double.NaN;
    }
    double value = Double.parseDouble(decimal || text.contains("p") ? text : text + "p0");
    boolean underflow = value == 0 && text.matches(decimal ? "[^e]*[1-9].*" : "[^p]*[1-9a-f].*");
    return underflow || Double.isInfinite(value) ? Double.NaN : value;
  }
}
